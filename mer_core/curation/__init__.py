"""From votes and source labels to a balanced dataset."""
