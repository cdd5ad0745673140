"""Where one clip's features lie among those of other clips."""

import numpy as np
import pandas as pd


def percentiles(values: pd.Series, others: pd.DataFrame) -> pd.Series:
    """The percentage of `others` below each value, with ties counted half.

    Clips for which a feature is undefined are left out of its count. The result is NaN where the
    value is undefined, or no other clip has one.
    """
    table = others.reindex(columns=values.index).to_numpy(np.float32)
    own = values.to_numpy(np.float32)
    below = (table < own).sum(axis=0) + (table == own).sum(axis=0) / 2
    defined = np.where(np.isnan(own), 0, (~np.isnan(table)).sum(axis=0))
    return pd.Series(100 * below / np.where(defined, defined, np.nan), index=values.index)


def most_unusual_first(values: pd.Series, others: pd.DataFrame) -> pd.Index:
    """By distance from the median in percentiles, and among equals in standard deviations."""
    table = others.reindex(columns=values.index).to_numpy(np.float32)
    known = ~np.isnan(table)
    with np.errstate(divide="ignore", invalid="ignore"):
        means = table.sum(axis=0, dtype=float, where=known) / known.sum(axis=0)
        squares = np.square(table - means.astype(np.float32)).sum(axis=0, dtype=float, where=known)
        spreads = np.sqrt(squares / (known.sum(axis=0) - 1))
    order = pd.DataFrame(
        {
            "percentile": (percentiles(values, others) - 50).abs(),
            "deviations": ((values - means) / spreads).abs(),
        }
    )
    return order.sort_values(["percentile", "deviations"], ascending=False, kind="stable").index
