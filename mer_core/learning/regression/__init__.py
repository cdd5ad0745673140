"""Regression of valence and arousal: for whole songs, and over time."""
