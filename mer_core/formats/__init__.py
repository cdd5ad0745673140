"""Tables and dataset layouts, in and out."""
