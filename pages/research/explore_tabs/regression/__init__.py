"""The tabs of a regression of valence and arousal."""
