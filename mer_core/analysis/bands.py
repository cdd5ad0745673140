"""Split spectra into bands, and measure how peaked each band is (Ren et al., eq. 1-5)."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Literal

import numpy as np

from mer_core.analysis.spectra import decibels, floored

# The papers' neighbourhood factor alpha: the share of a band that makes its peak or its valley.
NEIGHBOURHOOD = 0.2
# Up to this length, one sort is quicker than two selections.
_LONGEST_SORTED = 512


def band_slices(
    frequencies: np.ndarray, edges: Sequence[float], *, closed: Literal["left", "right"]
) -> list[slice]:
    """The bins between each pair of neighbouring edges.

    `closed` is the end of a band that owns a bin lying on an edge. Both outer edges are included.
    """
    bounds = np.searchsorted(frequencies, edges, side=closed)
    bounds[0] = np.searchsorted(frequencies, edges[0], side="left")
    bounds[-1] = np.searchsorted(frequencies, edges[-1], side="right")
    return [slice(start, stop) for start, stop in pairwise(bounds.tolist())]


def peak_and_valley(
    magnitude: np.ndarray, *, neighbourhood: float = NEIGHBOURHOOD
) -> tuple[np.ndarray, np.ndarray]:
    """Mean of the largest and of the smallest share of the last axis, each in dB.

    The share is rounded to whole values, and is at least one. Contrast is peak - valley.
    """
    size = magnitude.shape[-1]
    count = max(1, round(neighbourhood * size))
    if size <= _LONGEST_SORTED:
        ordered = np.sort(magnitude, axis=-1)
        largest, smallest = ordered[..., -count:], ordered[..., :count]
    else:
        # Two selections, because NumPy vectorises only the selection of a single rank.
        largest = np.partition(magnitude, size - count, axis=-1)[..., -count:]
        smallest = np.partition(magnitude, count - 1, axis=-1)[..., :count]
    return decibels(largest.mean(axis=-1)), decibels(smallest.mean(axis=-1))


def flatness_and_crest(magnitude: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Geometric mean, and maximum, of the last axis over its arithmetic mean. Both 1 when flat."""
    magnitude = floored(magnitude)
    relative = magnitude / magnitude.mean(axis=-1, keepdims=True)
    return np.exp(np.log(relative).mean(axis=-1)), relative.max(axis=-1)


def band_measures(magnitude: np.ndarray) -> np.ndarray:
    """Contrast (dB), valley (dB), flatness and crest of the last axis, along a new first axis."""
    peak, valley = peak_and_valley(magnitude)
    return np.stack([peak - valley, valley, *flatness_and_crest(magnitude)])
