"""Whether two regressions on the same folds differ by more than chance."""

import numpy as np
import pandas as pd

from mer_core.errors import ModelError
from mer_core.learning.regression.result import Regression
from mer_core.learning.regression.settings import AXES
from mer_core.learning.statistics import compare_folds


def compare_errors(first: Regression, second: Regression) -> pd.DataFrame:
    """By axis: the mean `difference` in the folds' RMSE, first less second, and `corrected_p`."""
    if not (
        np.array_equal(first.targets.values, second.targets.values)
        and np.array_equal(first.folds, second.folds)
    ):
        raise ModelError(
            "These regressions were not tested on the same values and folds, so their errors "
            "cannot be paired. Run them on one dataset with the same protocol, repeats and seed."
        )
    differences = (first.fold_scores("rmse") - second.fold_scores("rmse")).reshape(-1, len(AXES))
    tests = [compare_folds(each, repeats=len(first.folds)) for each in differences.T]
    rows = [(test.difference, test.corrected_p, test.folds) for test in tests]
    return pd.DataFrame(rows, pd.Index(AXES, name="axis"), ["difference", "corrected_p", "folds"])
