"""A cross-validated regression: every out-of-fold prediction, and the scores that follow."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mer_core.learning.regression.settings import AXES, RegressionSettings

METRICS = ("rmse", "r", "r2")
# By axis, then by name. None where a score is undefined, as r is for a constant.
Scores = dict[str, dict[str, float | None]]
# A spread below this, on a scale from -1 to 1, is rounding noise.
_SMALLEST_VARIANCE = 1e-20


@dataclass(frozen=True, eq=False)
class Targets:
    """The points to predict, song after song: one for each song, or each moment of its curve."""

    values: np.ndarray  # (points, axes)
    songs: np.ndarray  # (points,): the position of each point's song
    times: np.ndarray | None = None  # (points,), in seconds


@dataclass(frozen=True, eq=False)
class Regression:
    settings: RegressionSettings
    targets: Targets
    predictions: np.ndarray  # (repeats, points, axes)
    folds: np.ndarray  # (repeats, songs): the fold in which each song was tested
    # For PCR and PLS alone:
    chosen_components: np.ndarray | None = None  # (repeats, folds, axes)
    component_errors: np.ndarray | None = None  # (repeats, folds, components, axes): mean squares

    @cached_property
    def tested(self) -> np.ndarray:
        """Shape (repeats, folds, points): true where the fold tested the point."""
        by_point = self.folds[:, None, self.targets.songs]
        return by_point == np.arange(self.folds.max() + 1)[:, None]

    @cached_property
    def guesses(self) -> np.ndarray:
        """As `predictions`, for a model that always says the mean of its training points."""
        guesses = np.empty_like(self.predictions)
        for repeat, folds in zip(guesses, self.tested, strict=True):
            for test in folds:
                repeat[test] = self.targets.values[~test].mean(axis=0)
        return guesses

    @cached_property
    def scores(self) -> Scores:
        """Each metric over all of a repeat's predictions, averaged over repeats.

        `rmse_std` and its like are sample standard deviations over the test folds of all repeats.
        `baseline_rmse` and `baseline_r2` are the scores of `guesses`.
        """
        own, baseline = (
            np.mean([measure(self.targets.values, repeat) for repeat in predictions], axis=0)
            for predictions in (self.predictions, self.guesses)
        )
        scores: Scores = {axis: {} for axis in AXES}
        for row, metric in enumerate(METRICS):
            spreads = pd.DataFrame(self.fold_scores(metric).reshape(-1, len(AXES))).std()
            for column, axis in enumerate(AXES):
                found = {metric: own[row, column], f"{metric}_std": spreads[column]}
                if metric != "r":
                    found[f"baseline_{metric}"] = baseline[row, column]
                scores[axis] |= {
                    name: None if math.isnan(value) else float(value)
                    for name, value in found.items()
                }
        return scores

    def fold_scores(self, metric: str) -> np.ndarray:
        """Shape (repeats, folds, axes). NaN where a fold's values are all the same."""
        truth, row = self.targets.values, METRICS.index(metric)
        return np.array(
            [
                [measure(truth[test], predictions[test])[row] for test in folds]
                for predictions, folds in zip(self.predictions, self.tested, strict=True)
            ]
        )

    def error_curve(self) -> pd.DataFrame:
        """`axis`, `components`, `rmse` and `rmse_std`. Empty for a model without components."""
        rows: list[tuple[str, int, float, float]] = []
        if (errors := self.component_errors) is not None:
            shares = self.tested.mean(axis=2)[..., None, None]
            pooled = np.sqrt((errors * shares).sum(axis=1)).mean(axis=0)
            spreads = np.sqrt(errors).std(axis=(0, 1), ddof=1)
            rows = [
                (axis, count + 1, pooled[count, column], spreads[count, column])
                for column, axis in enumerate(AXES)
                for count in range(len(pooled))
            ]
        return pd.DataFrame(rows, columns=["axis", "components", "rmse", "rmse_std"])

    def usual_components(self) -> dict[str, int]:
        """By axis, the median of what the training folds chose. Empty as `error_curve` is."""
        if self.chosen_components is None:
            return {}
        medians = np.quantile(self.chosen_components, 0.5, axis=(0, 1), method="lower")
        return dict(zip(AXES, medians.tolist(), strict=True))

    def points(self, repeat: int) -> pd.DataFrame:
        """`song`, any `time`, `fold`, and for each axis its value and `predicted_` value."""
        targets = self.targets
        table = pd.DataFrame({"song": targets.songs})
        if targets.times is not None:
            table["time"] = targets.times
        table["fold"] = self.folds[repeat, targets.songs]
        table[list(AXES)] = targets.values
        table[[f"predicted_{axis}" for axis in AXES]] = self.predictions[repeat]
        return table


def measure(truth: np.ndarray, predicted: np.ndarray) -> np.ndarray:
    """Shape (`METRICS`, axes): RMSE, Pearson's r, and R² = 1 - mean squared error / variance."""
    squared = ((predicted - truth) ** 2).mean(axis=0)
    true_variance, predicted_variance = (
        np.where(variance > _SMALLEST_VARIANCE, variance, np.nan)
        for variance in (truth.var(axis=0), predicted.var(axis=0))
    )
    covariance = ((truth - truth.mean(axis=0)) * predicted).mean(axis=0)
    correlation = covariance / np.sqrt(true_variance * predicted_variance)
    return np.array([np.sqrt(squared), correlation.clip(-1, 1), 1 - squared / true_variance])


def score_text(scores: dict[str, float | None], name: str) -> str:
    """One of an axis's scores, with its spread if it has one."""
    value, spread = scores[name], scores.get(f"{name}_std")
    if value is None:
        return "undefined"
    return f"{value:.3f}" if spread is None else f"{value:.3f} ± {spread:.3f}"
