"""ReliefF: a feature is good if it differs between near clips of different classes only."""

from collections.abc import Callable
from numbers import Integral, Real
from typing import Self

import numpy as np
from numba import njit
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags, check_scalar
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

WEIGHTINGS = ("mean", "equal", "exponential_rank")

_Limits = tuple[np.float32, np.float32] | None

# Rows visited together, few enough to stay in the processor's cache.
_TILE = 32


class ReliefF(SelectorMixin, BaseEstimator):
    """Keep the `n_features_to_select` features of highest ReliefF weight.

    Features are scaled to [0, 1] and neighbours are found by Manhattan distance. The weight of
    feature f, from -1 to 1, is the mean over all samples i of

        sum over classes c of  s(i, c) * sum over ranks r of  w(r) * |x[i, f] - x[near(i, c, r), f]|

    where s is -1 for the sample's own class and P(c) / (1 - P(own class)) for the others.
    The rank weights w sum to 1. `weighting` picks them (Panda et al. 2018, section 3.5):

    - "equal": the same for each of the `n_neighbors` nearest;
    - "exponential_rank": exp(-(r / `rank_scale`)²) for the `n_ranked_neighbors` nearest;
    - "mean": the mean of those two.

    With `ramp=(low, high)`, a difference counts as 0 up to `low` and as 1 from `high`, and rises
    linearly between them, in the distance as in the weight.

    After `fit`, `feature_importances_` holds the weights, shape (features,).
    """

    def __init__(
        self,
        n_features_to_select: int = 10,
        *,
        n_neighbors: int = 10,
        weighting: str = "mean",
        n_ranked_neighbors: int = 70,
        rank_scale: float = 20.0,
        ramp: tuple[float, float] | None = None,
    ) -> None:
        self.n_features_to_select = n_features_to_select
        self.n_neighbors = n_neighbors
        self.weighting = weighting
        self.n_ranked_neighbors = n_ranked_neighbors
        self.rank_scale = rank_scale
        self.ramp = ramp

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        self._check_parameters()
        values, labels = validate_data(self, X, y, dtype=[np.float64, np.float32])
        check_classification_targets(labels)
        classes, truth = np.unique(labels, return_inverse=True)
        if len(classes) < 2:
            raise ValueError("ReliefF needs at least two classes, but y holds one class.")
        self.feature_importances_ = self.weigher(values)(truth, None)
        return self

    def weigher(self, values: np.ndarray) -> Callable[[np.ndarray, np.ndarray | None], np.ndarray]:
        """A function from classes and rows (None for all) to the weights on those rows alone.

        Ranges and distances, which need no labels, are computed once. Nothing is checked:
        `values` are finite, and the classes of all the samples are numbered from 0.
        """
        scaled = _to_unit_range(values)
        low, high = self.ramp or (0, 1)
        limits = (np.float32(low), np.float32(high)) if self.ramp else None
        distances = _manhattan_distances(scaled, limits)

        def weigh(truth: np.ndarray, rows: np.ndarray | None) -> np.ndarray:
            if rows is None:
                samples, influence = scaled, self._influence(distances, truth)
            else:
                among = distances.take(rows, axis=0).take(rows, axis=1)
                samples, influence = scaled[rows], self._influence(among, truth[rows])
            return _weighted_differences(samples, influence, limits) / (len(samples) * (high - low))

        return weigh

    def _check_parameters(self) -> None:
        for name in ("n_features_to_select", "n_neighbors", "n_ranked_neighbors"):
            check_scalar(getattr(self, name), name, Integral, min_val=1)
        check_scalar(self.rank_scale, "rank_scale", Real, min_val=1)
        if self.weighting not in WEIGHTINGS:
            raise ValueError(f"weighting must be one of {WEIGHTINGS}, not {self.weighting!r}.")
        if self.ramp is not None and not (
            len(self.ramp) == 2 and 0 <= self.ramp[0] < self.ramp[1] <= 1
        ):
            raise ValueError(f"ramp must be two rising numbers from 0 to 1, not {self.ramp!r}.")

    def _rank_weights(self, available: int) -> np.ndarray:
        """w(r) from the nearest neighbour on, when a class has only `available` to offer."""
        ranks = np.arange(1, available + 1)
        equal = (ranks <= self.n_neighbors) / min(self.n_neighbors, available)
        falling = np.exp(-((ranks / self.rank_scale) ** 2)) * (ranks <= self.n_ranked_neighbors)
        falling /= falling.sum()
        variants = {"equal": equal, "exponential_rank": falling, "mean": (equal + falling) / 2}
        return np.trim_zeros(variants[self.weighting], "b")

    def _influence(self, distances: np.ndarray, truth: np.ndarray) -> np.ndarray:
        """s * w for each sample (row) and neighbour (column); 0 for the far ones."""
        priors = np.bincount(truth) / len(truth)
        np.fill_diagonal(distances, np.inf)
        influence = np.zeros_like(distances)
        for label, prior in enumerate(priors):
            members, others = np.flatnonzero(truth == label), np.flatnonzero(truth != label)
            nearest = _nearest_first(distances, members)
            misses = self._rank_weights(len(members))
            shares = prior / (1 - priors[truth[others]])
            influence[others[:, None], nearest[others, : len(misses)]] = np.outer(shares, misses)
            if len(members) > 1:
                hits = self._rank_weights(len(members) - 1)
                influence[members[:, None], nearest[members, : len(hits)]] = -hits
        return influence

    def _get_support_mask(self) -> np.ndarray:
        check_is_fitted(self)
        mask = np.zeros(self.n_features_in_, dtype=bool)
        mask[best_features(self.feature_importances_, self.n_features_to_select)] = True
        return mask

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def best_features(weights: np.ndarray, count: int) -> np.ndarray:
    """Positions of the `count` highest weights, best first; the earlier wins a tie."""
    return np.argsort(-weights, kind="stable")[:count]


def _to_unit_range(values: np.ndarray) -> np.ndarray:
    shifted = values - values.min(axis=0)
    spans = shifted.max(axis=0)
    shifted /= np.where(spans > 0, spans, 1)
    return np.ascontiguousarray(shifted, dtype=np.float32)


def _nearest_first(distances: np.ndarray, members: np.ndarray) -> np.ndarray:
    """`members` by rising distance from each sample; the earlier wins a tie."""
    # Non-negative floats sort as their bits do. With the index packed below them, NumPy's
    # vectorised sort does the work of a stable argsort, several times faster.
    keys = distances.take(members, axis=1).view(np.int32).astype(np.int64) << 32 | members
    keys.sort(axis=1)
    return keys & 0xFFFFFFFF


@njit(cache=True, fastmath=True, nogil=True)
def _difference(first: np.float32, second: np.float32, limits: _Limits) -> np.float32:
    """On a ramp, it runs from 0 to the ramp's width."""
    difference = abs(first - second)
    if limits is None:
        return difference
    low, high = limits
    difference = difference if difference < high else high
    return (difference if difference > low else low) - low


@njit(cache=True, fastmath=True, nogil=True)
def _manhattan_distances(values: np.ndarray, limits: _Limits) -> np.ndarray:
    samples, features = values.shape
    distances = np.zeros((samples, samples), dtype=np.float32)
    for start in range(0, samples, _TILE):
        for row in range(start + 1, samples):
            for other in range(start, min(start + _TILE, row)):
                total = np.float32(0)
                for feature in range(features):
                    total += _difference(values[row, feature], values[other, feature], limits)
                distances[row, other] = distances[other, row] = max(total, np.float32(0))
    return distances


@njit(cache=True, fastmath=True, nogil=True)
def _weighted_differences(values: np.ndarray, influence: np.ndarray, limits: _Limits) -> np.ndarray:
    """Sum over i and j of influence[i, j] * |values[i] - values[j]|, shape (features,)."""
    samples, features = values.shape
    totals = np.zeros(features)
    # Only short sums are kept in float32, so that rounding does not build up.
    partial = np.zeros(features, dtype=np.float32)
    for start in range(0, samples, _TILE):
        for row in range(start + 1, samples):
            for other in range(start, min(start + _TILE, row)):
                weight = influence[row, other] + influence[other, row]
                if weight != 0:
                    for feature in range(features):
                        partial[feature] += weight * _difference(
                            values[row, feature], values[other, feature], limits
                        )
            for feature in range(features):
                totals[feature] += partial[feature]
                partial[feature] = 0
    return totals
