"""Plotly figures from analysis and learning results."""
