"""Linear fits with 1, 2, 3... components, all from one decomposition.

Targets have shape (windows, axes). `held_out` is (inner folds, windows), as `inner_folds` gives.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky, qr, solve_triangular

from mer_core.learning.regression.windows import Windows

_SPARE_DIRECTIONS = 20
_POWER_ITERATIONS = 2
# A component with less than this share of the variance it is measured against is rounding noise.
_NEGLIGIBLE = 1e-8


class Path(NamedTuple):
    """Entry k is for k + 1 components."""

    coefficients: np.ndarray  # (components, columns, axes), for centred columns and targets
    held_out: np.ndarray  # (windows, components, axes): each from the inner fold that left it out


def column_means(windows: Windows) -> np.ndarray:
    count = windows.shape[0]
    return windows.transposed_times(np.full((count, 1), 1 / count))[:, 0].astype(np.float64)


def principal_components(windows: Windows, count: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Up to `count` leading directions (columns, k) and their centred scores (windows, k).

    By randomised subspace iteration (Halko, Martinsson and Tropp 2011), which needs only products
    with the matrix. It is exact where the matrix has few more rows or columns than `count`.
    Without any variance there is one direction, of zeros.
    """

    def scores_on(basis: np.ndarray) -> np.ndarray:
        scores = windows.times(basis)
        return scores - scores.mean(axis=0)

    width = min(count + _SPARE_DIRECTIONS, *windows.shape)
    scores = np.random.RandomState(seed).standard_normal((windows.shape[0], width))
    scores -= scores.mean(axis=0)
    for _ in range(_POWER_ITERATIONS + 1):
        basis = qr(windows.transposed_times(scores), mode="economic", check_finite=False)[0]
        scores = scores_on(basis)
    scores = scores.astype(np.float64)
    variances, rotation = np.linalg.eigh(scores.T @ scores)
    real = variances > _NEGLIGIBLE * variances[-1]
    rotation = rotation[:, real][:, ::-1][:, :count] if real.any() else np.zeros((width, 1))
    return basis @ rotation, scores @ rotation


def pcr_path(
    windows: Windows, targets: np.ndarray, held_out: np.ndarray, *, count: int, seed: int
) -> Path:
    """Least squares on the leading principal components.

    The components know nothing of the targets, so the inner folds share them.
    """
    directions, scores = principal_components(windows, count, seed)
    predictions = np.zeros((*scores.shape, targets.shape[1]))
    for test in held_out:
        unmixing, steps = _nested_fits(scores[~test], targets[~test])
        orthogonal = (scores[test] - scores[~test].mean(axis=0)) @ unmixing
        predictions[test] = targets[~test].mean(axis=0) + (orthogonal[..., None] * steps).cumsum(1)
    unmixing, steps = _nested_fits(scores, targets)
    coefficients = ((directions @ unmixing).T[..., None] * steps[:, None]).cumsum(axis=0)
    return Path(coefficients, predictions)


def _nested_fits(scores: np.ndarray, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A triangular U that makes the centred scores orthonormal, and the targets' weights on them.

    Column j of U mixes only the first j + 1 scores, so a fit on those is a partial sum.
    """
    centred = scores - scores.mean(axis=0)
    gram = centred.T @ centred
    identity = np.eye(len(gram))
    ridge = _NEGLIGIBLE * np.diag(scores.T @ scores) + np.finfo(np.float32).tiny
    unmixing = solve_triangular(cholesky(gram + ridge * identity), identity)
    return unmixing, unmixing.T @ (centred.T @ (targets - targets.mean(axis=0)))


def pls_path(windows: Windows, targets: np.ndarray, held_out: np.ndarray, *, count: int) -> Path:
    """PLS1 for each axis: the direction is X.T @ residual, and its score is made orthogonal.

    That equals NIPALS without deflating X. So every inner fold and axis is one column of the same
    two products with X, and the windows that a fold leaves out are predicted on the way.
    """
    rows, axes = targets.shape
    # A problem is one fold and one axis. The first `axes` problems train on every window.
    training = np.repeat(np.vstack([np.ones(rows, bool), ~held_out]), axes, axis=0)
    wanted = np.tile(targets.T, (len(held_out) + 1, 1))
    fitted = np.zeros_like(wanted) + wanted.mean(axis=1, where=training, keepdims=True)
    scores = np.zeros((len(training), count, rows))
    directions = np.zeros((axes, count, windows.shape[1]))
    steps = np.zeros((axes, count))
    predictions = np.zeros((rows, count, axes))
    for component in range(count):
        residuals = (wanted - fitted) * training
        direction = windows.transposed_times(residuals.T).T.astype(np.float64)
        direction *= _inverse_root((direction**2).sum(axis=1), above=0)
        score = windows.times(direction.T).T.astype(np.float64)
        whole = (score**2).sum(axis=1, where=training)
        score -= score.mean(axis=1, where=training, keepdims=True)
        overlaps = (scores[:, :component] @ (score * training)[..., None]).swapaxes(1, 2)
        score -= (overlaps @ scores[:, :component])[:, 0]
        scale = _inverse_root((score**2).sum(axis=1, where=training), above=_NEGLIGIBLE * whole)
        scores[:, component] = score = score * scale
        own = direction[:axes] - (overlaps[:axes] @ directions[:, :component])[:, 0]
        directions[:, component] = own * scale[:axes]
        step = (score * residuals).sum(axis=1)
        steps[:, component] = step[:axes]
        fitted += step[:, None] * score
        predictions[:, component] = (fitted * ~training).reshape(-1, axes, rows).sum(axis=0).T
    coefficients = (directions * steps[..., None]).cumsum(axis=1).transpose(1, 2, 0)
    return Path(coefficients, predictions)


def _inverse_root(squares: np.ndarray, *, above: np.ndarray | float) -> np.ndarray:
    """A column of 1 / sqrt(squares), with 0 where they are too small to mean anything."""
    return 1 / np.sqrt(np.where(squares > above, squares, np.inf))[:, None]
