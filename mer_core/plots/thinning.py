"""Which dots a figure draws: too many make the page slow, and hide each other."""

import numpy as np

MOST_DOTS = 1000


def drawn_dots(count: int) -> np.ndarray:
    """Shape (count,): true for all, or for a random `MOST_DOTS` that are the same each time."""
    return np.random.default_rng(0).permutation(count) < MOST_DOTS


def thinning_note(count: int) -> str:
    """To append to a caption. Empty where every dot is drawn."""
    return f" A random {MOST_DOTS:,} of the {count:,} dots are drawn." if count > MOST_DOTS else ""
