"""SVMs on any number of top features, which share one ranking, one tuning and the inner folds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import convolve1d

from mer_core.learning import svm
from mer_core.learning.folds import draw_folds
from mer_core.learning.machine import KernelMachine, distances_near_origin
from mer_core.learning.scores import macro_f1
from mer_core.learning.selection import RankRows
from mer_core.learning.settings import AUTO, USUAL_TOP, Top

# With all the features that pruning keeps, these are the numbers that "auto" chooses from.
AUTO_TOPS = (10, 25, 50, 100, 200, 400, 800)
_KEPT_TOPS = (100, 200, 400, 800)
_SMOOTHING = np.array([1, 4, 1]) / 6


class _GrowingDistances:
    """Squared distances from `rows` to the first `count` of them, on the top of `order`.

    They add up over features, so a larger top goes on from a smaller. Sums are kept at fixed
    tops only, so that not even their rounding depends on which tops were asked for before.
    """

    def __init__(self, scaled: np.ndarray, order: np.ndarray, rows: np.ndarray, count: int) -> None:
        self._scaled, self._order, self._rows, self._count = scaled, order, rows, count
        self._kept_top, self._kept = 0, np.empty(0)

    def on(self, top: int) -> np.ndarray:
        top = min(top, len(self._order))
        if top < self._kept_top:
            self._kept_top = 0
        for stop in _KEPT_TOPS:
            if self._kept_top < stop <= top:
                self._kept_top, self._kept = stop, self._extended(stop)
        return self._kept if top == self._kept_top else self._extended(top)

    def _extended(self, top: int) -> np.ndarray:
        values = self._scaled.take(self._order[self._kept_top : top], axis=1)[self._rows]
        distances = distances_near_origin(values, values[: self._count])
        if self._kept_top:
            distances += self._kept
        return distances


class _InnerFold(NamedTuple):
    train: np.ndarray
    test: np.ndarray
    distances: _GrowingDistances  # from the training rows, then the test rows, to the training rows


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
        self._inner = []
        for train, test in splits:
            distances = _GrowingDistances(scaled, rank_rows(train), np.r_[train, test], len(train))
            self._inner.append(_InnerFold(train, test, distances))
        self._distances = _GrowingDistances(scaled, order, np.arange(len(truth)), len(truth))
        self._cost, self._relative_gamma = svm.USUAL_COST, svm.USUAL_RELATIVE_GAMMA
        self._scores_by_top: dict[int, np.ndarray] = {}
        if self._inner:
            self._tune(min(USUAL_TOP, len(order)))

    def fit(self, tops: Sequence[Top]) -> dict[Top, KernelMachine]:
        """A machine for each of `tops`, which takes as many columns from the start of `order`."""
        available = len(self._order)
        counts: dict[Top, int] = {top: min(top, available) for top in tops if isinstance(top, int)}
        if AUTO in tops:
            counts[AUTO] = self._best_top(also_score=list(counts.values()))
        machines = {count: self._machine(count) for count in sorted(set(counts.values()))}
        return {top: machines[count] for top, count in counts.items()}

    def _best_top(self, *, also_score: Sequence[int]) -> int:
        """The number of features with the best smoothed inner macro F1; the lowest of equals."""
        if not self._inner:
            return min(USUAL_TOP, len(self._order))
        tops = [top for top in AUTO_TOPS if top < len(self._order)] + [len(self._order)]
        # In rising order, each top goes on from the distances of the one before.
        scores = {top: self._tuned_scores(top) for top in sorted({*tops, *also_score})}
        f1 = [macro_f1(self._truth, scores[top].argmax(axis=1)) for top in tops]
        return tops[convolve1d(f1, _SMOOTHING, mode="nearest").argmax()]

    def _machine(self, top: int) -> KernelMachine:
        values = self._scaled.take(self._order[:top], axis=1)
        distances = self._distances.on(top)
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
        for train, test, growing in self._inner:
            distances = growing.on(top)
            scores[:, :, test] = svm.grid_scores(
                distances[: len(train)],
                distances[len(train) :],
                truth[train],
                np.array(costs),
                np.array(relative_gammas, dtype=np.float32) / _variance(distances[: len(train)]),
                rough=True,
            )
        return scores


def _variance(distances: np.ndarray) -> float:
    """The total variance of samples is half their mean squared distance."""
    return float(distances.mean()) / 2 or 1.0
