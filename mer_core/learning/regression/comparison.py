"""Whether two regressions on the same folds differ by more than chance."""

import math

import numpy as np
import pandas as pd
from scipy.special import stdtr

from mer_core.errors import ModelError
from mer_core.learning.regression.result import Regression
from mer_core.learning.regression.settings import AXES


def compare_errors(first: Regression, second: Regression) -> pd.DataFrame:
    """By axis: the mean `difference` d in the J folds' RMSE, first less second, and `corrected_p`.

    t = mean(d) / sqrt(var(d) * (1 / J + test songs / training songs)), two-sided, on J - 1 degrees
    of freedom (Nadeau and Bengio 2003).
    """
    if not (
        np.array_equal(first.targets.values, second.targets.values)
        and np.array_equal(first.folds, second.folds)
    ):
        raise ModelError(
            "These regressions were not tested on the same values and folds, so their errors "
            "cannot be paired. Run them on one dataset with the same protocol, repeats and seed."
        )
    differences = (first.fold_scores("rmse") - second.fold_scores("rmse")).reshape(-1, len(AXES))
    count, folds = len(differences), first.folds.max() + 1
    rows = []
    for each in differences.T:
        mean, error = each.mean(), math.sqrt(each.var(ddof=1) * (1 / count + 1 / (folds - 1)))
        p = 2 * stdtr(count - 1, -abs(mean) / error) if error else float(not mean)
        rows.append((mean, p, count))
    return pd.DataFrame(rows, pd.Index(AXES, name="axis"), ["difference", "corrected_p", "folds"])
