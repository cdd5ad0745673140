"""From an analysis to named numbers. `registry` lists the families and their sets."""
