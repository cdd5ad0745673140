"""All-pole models of short-time spectra (Makhoul 1975), for all frames at once."""

import numpy as np

# A trace of white noise keeps the model of a pure tone stable.
_WHITE_SHARE = 1e-6
_ROOT_GRID = np.linspace(0, np.pi, 513)


def prediction_filters(power: np.ndarray, *, order: int) -> np.ndarray:
    """1, a_1 ... a_order of each power spectrum's A(z), by Levinson-Durbin: (frames, order + 1)."""
    cosines = np.cos(np.outer(np.linspace(0, np.pi, power.shape[1]), np.arange(order + 1)))
    cosines[[0, -1]] /= 2
    correlation = power.astype(float) @ cosines
    filters = np.zeros_like(correlation)
    filters[:, 0] = 1
    error = correlation[:, 0] * (1 + _WHITE_SHARE)
    for step in range(1, order + 1):
        reflection = -(filters[:, :step] * correlation[:, step:0:-1]).sum(axis=1) / error
        filters[:, 1 : step + 1] += reflection[:, None] * filters[:, step - 1 :: -1]
        error *= 1 - reflection**2
    return filters


def prediction_cepstrum(filters: np.ndarray) -> np.ndarray:
    """c_n = -a_n - Σ_{k<n} (k / n) c_k a_{n-k}, the cepstrum of 1 / A(z): (frames, order)."""
    cepstrum = -filters
    for n in range(2, filters.shape[1]):
        cepstrum[:, n] -= (cepstrum[:, 1:n] * filters[:, n - 1 : 0 : -1]) @ (np.arange(1, n) / n)
    return cepstrum[:, 1:]


def line_spectral_pairs(filters: np.ndarray) -> np.ndarray:
    """Rising angles (radians) of the zeros of A(z) ± z^-(order+1) A(1/z): (frames, order).

    The order must be even (Itakura 1975).
    """
    order = filters.shape[1] - 1
    phases = np.outer((order + 1) / 2 - np.arange(order + 1), _ROOT_GRID)
    # On the unit circle the two polynomials are these real sums, less a trivial zero at one end.
    sums = _zeros(filters @ np.cos(phases[:, :-1]), _ROOT_GRID[:-1], order // 2)
    differences = _zeros(filters @ np.sin(phases[:, 1:]), _ROOT_GRID[1:], order // 2)
    return np.sort(np.hstack([sums, differences]), axis=1)


def _zeros(curves: np.ndarray, grid: np.ndarray, count: int) -> np.ndarray:
    """Where each row first crosses zero, `count` times. A zero that the grid hides counts as π."""
    rows, steps = np.nonzero(np.diff(curves > 0, axis=1))
    before, after = curves[rows, steps], curves[rows, steps + 1]
    angles = grid[steps] + (grid[1] - grid[0]) * before / (before - after)
    places = np.arange(len(rows)) - np.searchsorted(rows, rows)
    kept = places < count
    zeros = np.full((len(curves), count), np.pi)
    zeros[rows[kept], places[kept]] = angles[kept]
    return zeros
