"""Use cases and jobs. Pages and commands call these, and nothing else touches the database."""
