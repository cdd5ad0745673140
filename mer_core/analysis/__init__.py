"""What a clip holds. Plain functions compute; `clip.ClipAnalysis` keeps their results."""
