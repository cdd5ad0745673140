"""Screens for experiments and single clips."""
