import numpy as np
import pandas as pd
from scipy.stats import percentileofscore

from mer_core.features.percentiles import most_unusual_first, percentiles

OTHERS = pd.DataFrame(
    {
        "middle": [1, 2, 3, 4],
        "above": [1, 2, 3, 4],
        "far_below": [1, 2, 3, 4],
        "tied": [0, 0, 0, 0],
        "gaps": [1, np.nan, np.nan, 3],
        "undefined": [1, 2, 3, 4],
    }
)
VALUES = pd.Series(
    {"middle": 2, "above": 5, "far_below": -9, "tied": 0, "gaps": 3, "undefined": np.nan, "new": 1}
)


def test_ties_count_half_and_undefined_values_not_at_all():
    expected = [37.5, 100, 0, 50, 75, np.nan, np.nan]
    np.testing.assert_array_equal(percentiles(VALUES, OTHERS), expected)


def test_the_most_unusual_come_first():
    order = ["far_below", "above", "gaps", "middle", "tied", "undefined", "new"]
    assert list(most_unusual_first(VALUES, OTHERS).index) == order


def test_a_large_dataset_gives_the_percentiles_of_scipy():
    others = pd.DataFrame(np.random.default_rng(0).integers(20, size=(1000, 5)))
    values = others.iloc[0]
    expected = [percentileofscore(others[name], values[name], kind="mean") for name in others]
    np.testing.assert_allclose(percentiles(values, others), expected)


def test_values_beyond_all_others_are_ordered_by_standard_deviations():
    noise = np.random.default_rng(0).uniform(-1, 1, 1000)
    others = pd.DataFrame({"wide": 100 * noise, "offset": 5000 + noise, "narrow": noise / 100})
    values = pd.Series({"wide": 200, "offset": 5004, "narrow": -0.03})
    assert list(most_unusual_first(values, others).index) == ["offset", "narrow", "wide"]
