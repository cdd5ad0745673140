"""An RBF support vector machine that tunes itself and gives calibrated probabilities."""

from numbers import Integral, Real
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import convolve
from scipy.optimize import minimize_scalar
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import check_consistent_length, check_random_state, check_scalar
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from mer_core.learning.folds import draw_folds
from mer_core.learning.machine import KernelMachine, class_scores, log_softmax, squared_distances
from mer_core.learning.scores import macro_f1
from mer_core.learning.smo import TOLERANCE, solve

COSTS = (1.0, 3.0, 9.0, 27.0)
# Multiples of 1 / (total variance), so that one grid suits any number of features.
# The score falls off steeply above the best gamma: wider steps would smooth that fall into it.
RELATIVE_GAMMAS = (0.125, 0.25, 0.5, 1.0, 2.0)

INNER_FOLDS = 3

# The grid point that is kept unless the data speaks clearly for another.
USUAL_COST, USUAL_RELATIVE_GAMMA = 3.0, 1.0
# Odds of about 7 to 1 on the margin, for data too small to calibrate on.
USUAL_SHARPNESS = 2.0
_ROUGH_TOLERANCE = 0.05
_SHARPNESS_RANGE = (0.01, 100.0)
_SMOOTHING = np.outer([1, 4, 1], [1, 4, 1]) / 36


class TunedSVM(ClassifierMixin, BaseEstimator):
    """One-against-one RBF SVM on standardised features, with all classes weighted equally.

    `C` and `gamma` are tuned on macro F1 by inner cross-validation, unless given. The same inner
    folds calibrate the probabilities, and the prediction is always the most probable class.
    After `fit`, `C_` and `gamma_` hold the values used and `machine_` the fitted arrays.
    """

    def __init__(
        self,
        *,
        C: float | None = None,
        gamma: float | None = None,
        inner_folds: int = INNER_FOLDS,
        random_state: int | None = 0,
    ) -> None:
        self.C = C
        self.gamma = gamma
        self.inner_folds = inner_folds
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Samples that share a value of `groups` stay on one side of every inner fold."""
        self._check_parameters()
        values, labels = validate_data(self, X, y, dtype=[np.float64, np.float32])
        check_classification_targets(labels)
        check_consistent_length(values, groups)
        self.classes_, truth = np.unique(labels, return_inverse=True)
        if len(self.classes_) < 2:
            raise ValueError("An SVM needs at least two classes, but y holds one class.")
        folds = draw_folds(
            truth,
            groups=None if groups is None else np.asarray(groups),
            most=self.inner_folds,
            random=check_random_state(self.random_state),
        )
        distances = squared_distances(values, values)
        variance = float(values.var(axis=0, dtype=np.float64).sum()) or 1.0
        self.C_, self.gamma_, sharpness = self._tune(distances, truth, folds, variance)
        self.machine_ = fit_machine(
            values, distances, truth, cost=self.C_, gamma=self.gamma_, sharpness=sharpness
        )
        return self

    def predict_proba(self, X: ArrayLike) -> np.ndarray:
        check_is_fitted(self)
        return self.machine_.probabilities(validate_data(self, X, reset=False))

    def predict(self, X: ArrayLike) -> np.ndarray:
        most_probable = self.predict_proba(X).argmax(axis=1)
        return self.classes_[most_probable]

    def _check_parameters(self) -> None:
        check_scalar(self.inner_folds, "inner_folds", Integral, min_val=2)
        for name, value in (("C", self.C), ("gamma", self.gamma)):
            if value is not None:
                check_scalar(value, name, Real, min_val=0, include_boundaries="neither")

    def _tune(
        self, distances: np.ndarray, truth: np.ndarray, folds: np.ndarray | None, variance: float
    ) -> tuple[float, float, float]:
        """C, gamma and the sharpness of the probabilities."""
        usual_cost = self.C or USUAL_COST
        usual_gamma = self.gamma or USUAL_RELATIVE_GAMMA / variance
        if folds is None:
            return usual_cost, usual_gamma, USUAL_SHARPNESS
        costs = np.array([self.C] if self.C else COSTS)
        gammas = np.array([self.gamma]) if self.gamma else np.array(RELATIVE_GAMMAS) / variance
        scores = np.empty((len(costs), len(gammas), len(truth), truth.max() + 1))
        for train, test in inner_splits(truth, folds):
            within, across = (distances[rows].take(train, axis=1) for rows in (train, test))
            scores[:, :, test] = grid_scores(within, across, truth[train], costs, gammas)
        row, column = best_grid_point(scores, truth, costs / usual_cost, gammas / usual_gamma)
        return float(costs[row]), float(gammas[column]), calibrate(scores[row, column], truth)


def inner_splits(truth: np.ndarray, folds: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """The training rows and the test rows of each fold."""
    # With each class in one block, the solver reads the kernel in order.
    rows = np.argsort(truth, kind="stable")
    return [(rows[folds[rows] != fold], np.flatnonzero(folds == fold)) for fold in np.unique(folds)]


def grid_scores(
    within: np.ndarray,
    across: np.ndarray,
    truth: np.ndarray,
    costs: np.ndarray,
    gammas: np.ndarray,
    *,
    rough: bool = False,
) -> np.ndarray:
    """Class scores of test samples, shape (costs, gammas, test samples, classes).

    Squared distances are `within` the training samples, and `across` from test to training.
    `costs` rise. `rough` stops the solver early, which is close enough to compare settings.
    """
    scores = np.empty((len(costs), len(gammas), len(across), truth.max() + 1))
    tolerance = _ROUGH_TOLERANCE if rough else TOLERANCE
    for column, gamma in enumerate(gammas):
        coefficients, intercepts = solve(_kernel(within, gamma), truth, costs, tolerance=tolerance)
        margins = _kernel(across, gamma) @ coefficients.astype(np.float32) + intercepts[:, None]
        scores[:, column] = class_scores(margins)
    return scores


def best_grid_point(
    scores: np.ndarray, truth: np.ndarray, cost_ratios: np.ndarray, gamma_ratios: np.ndarray
) -> tuple[int, int]:
    """A row and a column of held-out `scores`. The ratios are to the usual C and gamma."""
    f1 = np.array([[macro_f1(truth, cell.argmax(axis=1)) for cell in row] for row in scores])
    # One point's score is noisy; a good neighbourhood is better evidence than a lucky peak.
    smoothed = convolve(f1, _SMOOTHING, mode="nearest")
    # Within one standard error of the best, differences are noise: take the most usual point.
    peak = min(smoothed.max(), 1 - 1 / len(truth))
    good = smoothed >= smoothed.max() - np.sqrt(peak * (1 - peak) / len(truth))
    oddness = np.hypot(np.log(cost_ratios)[:, None], np.log(gamma_ratios))
    return divmod(int(np.where(good, oddness, np.inf).argmin()), len(gamma_ratios))


def fit_machine(
    values: np.ndarray,
    distances: np.ndarray,
    truth: np.ndarray,
    *,
    cost: float,
    gamma: float,
    sharpness: float,
) -> KernelMachine:
    """`distances` are the squared distances between the rows of `values`."""
    (coefficients,), (intercepts,) = solve(_kernel(distances, gamma), truth, np.array([cost]))
    support = np.flatnonzero(coefficients.any(axis=1))
    # Sorted by value, the vectors do not tell which row of the training table they were.
    support = support[np.argsort(values[support, 0], kind="stable")]
    return KernelMachine(values[support], coefficients[support], intercepts, gamma, sharpness)


def _kernel(distances: np.ndarray, gamma: float) -> np.ndarray:
    """exp(-gamma * distances) in float32, the precision in which libsvm keeps it too."""
    kernel = np.empty(distances.shape, dtype=np.float32)
    with np.errstate(over="ignore"):
        np.multiply(distances, -float(gamma), out=kernel)
    return np.exp(kernel, out=kernel)


def calibrate(scores: np.ndarray, truth: np.ndarray) -> float:
    """The factor on held-out `scores` (samples, classes) that gives the least log loss.

    The targets follow Laplace's rule of succession, as if each class had once been the answer
    by surprise, so that a few easy samples do not yield certainty.
    """
    samples, class_count = scores.shape
    targets = (samples * np.eye(class_count)[truth] + 1) / (samples + class_count)
    weights = 1 / np.bincount(truth)[truth]

    def loss(log_sharpness: float) -> float:
        return -weights @ (targets * log_softmax(np.exp(log_sharpness) * scores)).sum(axis=1)

    return float(np.exp(minimize_scalar(loss, bounds=np.log(_SHARPNESS_RANGE)).x))
