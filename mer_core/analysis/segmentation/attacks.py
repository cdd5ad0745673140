"""Where a note is sung or struck anew, which the pitch does not show when it is repeated.

Only the melody's own harmonics are measured, and only changes that last count. So a drum, which
adds a short burst, neither makes a valley nor passes for a new stroke.
"""

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import grey_opening, maximum_filter1d

from mer_core.analysis.pitch import HOP_LENGTH, HOP_SECONDS, SAMPLE_RATE
from mer_core.analysis.segmentation.wobble import LONGEST_SWING_FRAMES, find_wobbles

FRAME_LENGTH = 768
BIN_HZ = SAMPLE_RATE / FRAME_LENGTH
# Levels move slowly enough to be measured in every other frame.
FRAME_STRIDE = 2
BLOCK_FRAMES = 256
HARMONICS = np.arange(1, 25)
# The first harmonic of each group. Vibrato sweeps single harmonics over resonances.
GROUP_STARTS = np.array([1, 2, 3, 5, 8, 13])
# Levels are in decibels. A group this far under the whole tone is not heard.
AUDIBLE_RANGE = 40.0
BURST_FRAMES = round(0.08 / HOP_SECONDS) | 1
VALLEY_SIDE_FRAMES = round(0.15 / HOP_SECONDS) | 1
LEAST_VALLEY = 4.0
STROKE_FRAMES = round(0.04 / HOP_SECONDS)
LEAST_STROKE = 5.0
ATTACK_SPACING_FRAMES = round(0.08 / HOP_SECONDS)
LEAST_REST = 20.0
LEAST_DROPOUT_REST = 6.0
SILENT_POWER = 1e-12
NARROWEST_TREMOLO = 0.05  # of the peak amplitude

_WINDOW = np.hanning(FRAME_LENGTH).astype(np.float32)


def harmonic_powers(samples: np.ndarray, f0: np.ndarray) -> np.ndarray:
    """Σ |FFT|² over each group of harmonics of `f0`: (frames, groups), for a peak sample of 1."""
    powers = np.zeros((len(f0), len(GROUP_STARTS)), dtype=np.float32)
    peak = max(samples.max(initial=0), -samples.min(initial=0))
    voiced = np.flatnonzero(f0)
    if peak == 0 or len(samples) < FRAME_LENGTH or len(voiced) == 0:
        return powers
    windows = sliding_window_view(samples, FRAME_LENGTH)
    measured = voiced[::FRAME_STRIDE]
    for first in range(0, len(measured), BLOCK_FRAMES):
        frames = measured[first : first + BLOCK_FRAMES]
        starts = np.clip(frames * HOP_LENGTH - FRAME_LENGTH // 2, 0, len(windows) - 1)
        spectra = scipy.fft.rfft(windows[starts] / peak * _WINDOW)
        spectra[:, -1] = 0  # Stands for every harmonic beyond the spectrum.
        bins = np.rint(np.outer(f0[frames] / BIN_HZ, HARMONICS)).astype(np.intp)
        partials = np.take_along_axis(spectra, np.minimum(bins, FRAME_LENGTH // 2), axis=1)
        powers[frames] = np.add.reduceat(np.abs(partials) ** 2, GROUP_STARTS - 1, axis=1)
    for group in powers.T:
        group[voiced] = np.interp(voiced, measured, group[measured])
    return powers


def find_rests(powers: np.ndarray, filled: np.ndarray) -> np.ndarray:
    """Marks the short silences between detached notes, in one stretch of `harmonic_powers`.

    A frame where the tracker lost the melody (`filled`) needs only a slight dip to be silent.
    """
    # With loud ends, the window's faint smear around the stretch is a valley too.
    level = _decibels(powers.sum(axis=1))
    depths = _valley_depths(np.pad(level, 1, mode="maximum"))[1:-1]
    return depths >= np.where(filled, LEAST_DROPOUT_REST, LEAST_REST)


def find_attacks(powers: np.ndarray) -> np.ndarray:
    """The frames at which a new note begins, within one stretch of `harmonic_powers`."""
    if len(powers) <= 2 * ATTACK_SPACING_FRAMES or not powers.any():
        return np.zeros(0, dtype=np.intp)
    lasting = grey_opening(powers, size=(BURST_FRAMES, 1), mode="nearest")
    total = lasting.sum(axis=1)
    floor = maximum_filter1d(total, 2 * VALLEY_SIDE_FRAMES) * 10 ** (-AUDIBLE_RANGE / 10)
    valleys = _valley_depths(_decibels(lasting + floor[:, None]))
    strength = np.maximum(
        valleys.mean(axis=1) / LEAST_VALLEY, _strokes(_decibels(total)) / LEAST_STROKE
    )
    strength[_in_tremolo(powers.sum(axis=1))] = 0
    strength[:ATTACK_SPACING_FRAMES] = strength[-ATTACK_SPACING_FRAMES:] = 0
    strongest = maximum_filter1d(strength, 2 * ATTACK_SPACING_FRAMES + 1)
    peaks = np.flatnonzero((strength == strongest) & (strength >= 1))
    # A flat valley ties with itself. The note begins where it ends.
    return peaks[np.diff(peaks, append=len(strength)) > ATTACK_SPACING_FRAMES]


def _decibels(power: np.ndarray) -> np.ndarray:
    return 10 * np.log10(power + SILENT_POWER)


def _in_tremolo(power: np.ndarray) -> np.ndarray:
    """Marks where the amplitude swings smoothly. Repeated notes have notches or sharp rises."""
    amplitude = np.sqrt(power / power.max(), dtype=np.float64)
    marked = np.zeros(len(power), dtype=bool)
    for turns in find_wobbles(amplitude, narrowest=NARROWEST_TREMOLO, widest=1):
        first = max(turns[0] - LONGEST_SWING_FRAMES, 0)
        marked[first : turns[-1] + LONGEST_SWING_FRAMES] = True
    return marked


def _valley_depths(levels: np.ndarray) -> np.ndarray:
    """How far each level lies under the lower of the highest levels before and after it."""
    half = VALLEY_SIDE_FRAMES // 2
    before, after = (
        maximum_filter1d(levels, VALLEY_SIDE_FRAMES, axis=0, origin=origin, mode="nearest")
        for origin in (half, -half)
    )
    return np.minimum(before, after) - levels


def _strokes(level: np.ndarray) -> np.ndarray:
    """The rise that follows each frame, where the level before it was not already rising."""
    padded = np.pad(level, (VALLEY_SIDE_FRAMES, STROKE_FRAMES), mode="edge")
    before, after = padded[: len(level)], padded[-len(level) :]
    return (after - level) * (before >= level)
