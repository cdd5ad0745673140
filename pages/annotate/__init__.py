"""Screens for annotators."""
