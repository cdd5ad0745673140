"""The steps that cut a melody into notes."""
