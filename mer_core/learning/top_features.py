"""SVMs on any number of top features, which share one ranking, one tuning and the inner folds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import convolve1d

from mer_core.learning import svm
from mer_core.learning.folds import draw_folds
from mer_core.learning.machine import KernelMachine
from mer_core.learning.scores import macro_f1
from mer_core.learning.selection import RankRows
from mer_core.learning.settings import USUAL_TOP

# With all the features that pruning keeps, these are the numbers that "auto" chooses from.
AUTO_TOPS = (10, 25, 50, 100, 200, 400, 800)
_SMOOTHING = np.array([1, 4, 1]) / 6


class _InnerFold(NamedTuple):
    train: np.ndarray
    test: np.ndarray
    ranked: np.ndarray  # the training rows, then the test rows, with the best feature first


class TopFeatureTrainer:
    """Learns from `scaled` (clips, features), whose columns rank as `order` says.

    `rank_rows` ranks the columns on some of the rows. Each inner fold gets a ranking of its own
    from it, since one that saw the fold's test clips would favour too few features.
    """

    def __init__(
        self,
        scaled: np.ndarray,
        truth: np.ndarray,
        order: np.ndarray,
        rank_rows: RankRows,
        *,
        groups: np.ndarray | None,
        seed: int,
    ) -> None:
        self._scaled, self._truth, self._order = scaled, truth, order
        random = np.random.RandomState(seed)
        folds = draw_folds(truth, groups=groups, most=svm.INNER_FOLDS, random=random)
        splits = [] if folds is None else svm.inner_splits(truth, folds)
        self._inner = [
            _InnerFold(train, test, scaled[np.r_[train, test]].take(rank_rows(train), axis=1))
            for train, test in splits
        ]
        self._cost, self._relative_gamma = svm.USUAL_COST, svm.USUAL_RELATIVE_GAMMA
        self._scores_by_top: dict[int, np.ndarray] = {}
        if self._inner:
            self._tune(min(USUAL_TOP, len(order)))

    def best_top(self) -> int:
        """The number of features with the best smoothed inner macro F1; the lowest of equals."""
        if not self._inner:
            return min(USUAL_TOP, len(self._order))
        tops = [top for top in AUTO_TOPS if top < len(self._order)] + [len(self._order)]
        f1 = [macro_f1(self._truth, self._tuned_scores(top).argmax(axis=1)) for top in tops]
        return tops[convolve1d(f1, _SMOOTHING, mode="nearest").argmax()]

    def fit(self, top: int) -> KernelMachine:
        """A machine for the columns `order[:top]`."""
        top = min(top, len(self._order))
        values = self._scaled.take(self._order[:top], axis=1)
        distances = _distances(values, len(values))
        sharpness = svm.USUAL_SHARPNESS
        if self._inner:
            sharpness = svm.calibrate(self._tuned_scores(top), self._truth)
        return svm.fit_machine(
            values,
            distances,
            self._truth,
            cost=self._cost,
            gamma=self._relative_gamma / _variance(distances),
            sharpness=sharpness,
        )

    def _tune(self, top: int) -> None:
        """Gamma at the usual C, then C at that gamma: 8 points of the grid's 20."""
        usual = np.ones(1)
        by_gamma = self._held_out_scores(top, [self._cost], svm.RELATIVE_GAMMAS)
        ratios = np.array(svm.RELATIVE_GAMMAS) / svm.USUAL_RELATIVE_GAMMA
        _, column = svm.best_grid_point(by_gamma, self._truth, usual, ratios)
        self._relative_gamma = svm.RELATIVE_GAMMAS[column]
        untried = [cost for cost in svm.COSTS if cost != self._cost]
        by_cost = self._held_out_scores(top, untried, [self._relative_gamma])
        by_cost = np.insert(by_cost, svm.COSTS.index(self._cost), by_gamma[0, column], axis=0)
        ratios = np.array(svm.COSTS) / svm.USUAL_COST
        row, _ = svm.best_grid_point(by_cost, self._truth, ratios, usual)
        self._cost, self._scores_by_top[top] = svm.COSTS[row], by_cost[row, 0]

    def _tuned_scores(self, top: int) -> np.ndarray:
        if top not in self._scores_by_top:
            scores = self._held_out_scores(top, [self._cost], [self._relative_gamma])
            self._scores_by_top[top] = scores[0, 0]
        return self._scores_by_top[top]

    def _held_out_scores(
        self, top: int, costs: Sequence[float], relative_gammas: Sequence[float]
    ) -> np.ndarray:
        """Shape (costs, gammas, clips, classes)."""
        truth = self._truth
        scores = np.empty((len(costs), len(relative_gammas), len(truth), truth.max() + 1))
        for train, test, ranked in self._inner:
            values = ranked[:, :top]
            distances = _distances(values, len(train))
            scores[:, :, test] = svm.grid_scores(
                distances[: len(train)],
                distances[len(train) :],
                truth[train],
                np.array(costs),
                np.array(relative_gammas, dtype=np.float32) / _variance(distances[: len(train)]),
                rough=True,
            )
        return scores


def _distances(values: np.ndarray, count: int) -> np.ndarray:
    """Squared distances from each row to the first `count`. Float32 suits standardised values."""
    lengths = np.einsum("ij,ij->i", values, values)
    distances = values @ values[:count].T
    distances *= -2
    distances += lengths[:, None]
    distances += lengths[:count]
    return np.maximum(distances, 0, out=distances)


def _variance(distances: np.ndarray) -> float:
    """The total variance of samples is half their mean squared distance."""
    return float(distances.mean()) / 2 or 1.0
