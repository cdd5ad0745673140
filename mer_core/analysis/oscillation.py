"""Find a regular 5-8 Hz oscillation in a note's contour (Panda et al., Algorithm 3).

A window holds two or three cycles: too few for a tapered FFT to tell them from a drift. So each
candidate rate is fitted by least squares, together with a straight line.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from mer_core.analysis.excerpts import covering_windows
from mer_core.analysis.pitch import HOP_SECONDS

WINDOW_FRAMES = 64  # 371 ms
LOWEST_RATE, HIGHEST_RATE = 5.0, 8.0
# An oscillation at the very edge of the band is measured on either side of it.
RATE_TOLERANCE = 0.25
# Wider than the band, so that a slower or faster movement peaks outside it.
CANDIDATE_RATES = np.arange(30, 141) / 10
# A peak is prominent when its sinusoid explains this share of the variance about the line.
LEAST_EXPLAINED = 0.7
# A random wobble often passes for two cycles. So a neighbouring window must show about the same
# rate, unless the fit is nearly perfect.
RATE_AGREEMENT = 0.75
CONVINCING_EXPLAINED = 0.9


@dataclass(frozen=True)
class Oscillation:
    """`rate` is Hz, `extent` the amplitude, and `coverage` the share of the note's windows."""

    rate: float
    extent: float
    coverage: float


def find_oscillation(contour: np.ndarray, *, least_extent: float) -> Oscillation | None:
    """The mean rate and amplitude of the half-overlapping windows that oscillate, if any do.

    `contour` has a value for each frame. `least_extent` and the extent are in its unit.
    """
    if len(contour) < WINDOW_FRAMES:
        return None
    spans = covering_windows(len(contour), length=WINDOW_FRAMES, hop=WINDOW_FRAMES // 2)
    windows = _detrended(np.array([contour[span] for span in spans], dtype=np.float64))
    waves, solvers = _sinusoids()
    weights = np.tensordot(windows, solvers, axes=(1, 2))
    explained = (weights * np.tensordot(windows, waves, axes=(1, 2))).sum(axis=2)

    best = explained.argmax(axis=1)
    rates = CANDIDATE_RATES[best]
    extents = np.linalg.norm(weights[np.arange(len(best)), best], axis=1)
    peaks, variances = explained.max(axis=1), (windows**2).sum(axis=1)
    found = (
        (rates >= LOWEST_RATE - RATE_TOLERANCE)
        & (rates <= HIGHEST_RATE + RATE_TOLERANCE)
        & (extents >= least_extent)
        & (peaks >= LEAST_EXPLAINED * variances)
    )
    agrees = np.pad(found[:-1] & found[1:] & (np.abs(np.diff(rates)) <= RATE_AGREEMENT), 1)
    found &= agrees[:-1] | agrees[1:] | (peaks >= CONVINCING_EXPLAINED * variances)
    if not found.any():
        return None
    return Oscillation(
        float(rates[found].mean()), float(extents[found].mean()), float(found.mean())
    )


def _detrended(windows: np.ndarray) -> np.ndarray:
    ramp = np.linspace(-1, 1, WINDOW_FRAMES)
    slopes = windows @ ramp / (ramp @ ramp)
    return windows - windows.mean(axis=-1, keepdims=True) - slopes[..., None] * ramp


@cache
def _sinusoids() -> tuple[np.ndarray, np.ndarray]:
    """Each rate's detrended cosine and sine, and their pseudo-inverses: (rates, 2, frames)."""
    phases = 2 * np.pi * np.outer(CANDIDATE_RATES, np.arange(WINDOW_FRAMES) * HOP_SECONDS)
    waves = _detrended(np.stack([np.cos(phases), np.sin(phases)], axis=1))
    return waves, np.linalg.solve(waves @ waves.transpose(0, 2, 1), waves)
