"""Where one clip's features lie among those of other clips."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

# Sums over thousands of clips at once would spend most of their time on getting memory.
_CLIPS_AT_ONCE = 128


def percentiles(values: pd.Series, others: pd.DataFrame) -> pd.Series:
    """The percentage of `others` below each value, with ties counted half.

    Clips for which a feature is undefined are left out of its count. The result is NaN where the
    value is undefined, or no other clip has one.
    """
    own = values.to_numpy(np.float32)
    below, defined = np.zeros((2, len(own)))
    for block in _blocks(others, values.index):
        below += _count(block < own) + _count(block == own) / 2
        defined += _count(~np.isnan(block))
    defined[np.isnan(own) | (defined == 0)] = np.nan
    return pd.Series(100 * below / defined, index=values.index)


def most_unusual_first(values: pd.Series, others: pd.DataFrame) -> pd.Series:
    """The percentiles, by distance from the median, and among equals by standard deviations."""
    own = values.to_numpy(np.float32)
    count, total, squares = np.zeros((3, len(own)))
    for block in _blocks(others, values.index):
        gaps = (block - own).astype(float)
        unknown = np.isnan(gaps)
        gaps[unknown] = 0
        count += _count(~unknown)
        total += gaps.sum(axis=0)
        squares += np.einsum("ij,ij->j", gaps, gaps)
    with np.errstate(divide="ignore", invalid="ignore"):
        variance = np.maximum(squares - total**2 / count, 0) / (count - 1)
        deviations = np.abs(total / count) / np.sqrt(variance)
    places = percentiles(values, others)
    order = pd.DataFrame({"percentile": (places - 50).abs(), "deviations": deviations})
    order = order.sort_values(["percentile", "deviations"], ascending=False, kind="stable")
    return places.loc[order.index]


def _blocks(others: pd.DataFrame, names: pd.Index) -> Iterator[np.ndarray]:
    table = others.reindex(columns=names).to_numpy(np.float32)
    for start in range(0, len(table), _CLIPS_AT_ONCE):
        yield table[start : start + _CLIPS_AT_ONCE]


def _count(marks: np.ndarray) -> np.ndarray:
    # A narrow type sums faster, and a block is too short to overflow it.
    counts: np.ndarray = marks.sum(axis=0, dtype=np.int16)
    return counts
