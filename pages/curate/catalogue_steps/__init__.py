"""The parts of the Catalogue page: a module for each step, and the funnel under them."""
