"""Screens that bring music in and make datasets of it."""
