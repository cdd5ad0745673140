"""The tabs of Inspect that show one paper's analysis of a clip."""
