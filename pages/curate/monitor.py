"""A campaign's progress, annotators, agreement and disputes."""
