"""The sinusoids that stand out from the noise in each frame, for multiple-pitch analysis."""

import numpy as np
import scipy.fft
from numba import njit

from mer_core.analysis.pitch import SAMPLE_RATE

# 93 ms tells apart partials about 25 Hz from each other: a minor third at C3.
FRAME_LENGTH = 2048
BIN_HZ = SAMPLE_RATE / FRAME_LENGTH
HIGHEST_PARTIAL_HZ = 5000.0
# The noise under a peak is (mean √v)² of this many spectral valleys v on either side.
VALLEYS_EACH_SIDE = 4
# Valleys lie at about half the level of noise, so few peaks of noise reach this multiple.
NOISE_MARGIN = 4.0
# -50 dB from the music's level.
DYNAMIC_RANGE = 0.003

_BIN_COUNT = int(HIGHEST_PARTIAL_HZ / BIN_HZ)
_WINDOW = np.hanning(FRAME_LENGTH + 1)[:-1].astype(np.float32)


def frame_magnitudes(frames: np.ndarray) -> np.ndarray:
    """Hann spectra up to 5 kHz, (frames, bins). A sinusoid of amplitude 1 peaks at 1."""
    centred = frames - frames.mean(axis=1, keepdims=True)
    centred *= _WINDOW
    return np.abs(scipy.fft.rfft(centred)[:, :_BIN_COUNT]) * np.float32(4 / FRAME_LENGTH)


@njit(cache=True, nogil=True)
def find_partials(magnitude: np.ndarray, level: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Frequency (Hz, rising), weight and clarity of the peaks of one Hann spectrum.

    A peak b between bins a and c lies 2 (c - a) / (a + 2 b + c) bins from b. With n the noise
    threshold, weight is sqrt((b - n) / level) and clarity is 1 - n / b.
    """
    bins = np.empty(len(magnitude), np.int32)
    valleys = np.empty(len(magnitude), np.float32)
    count = 0
    valley = magnitude[0]
    for index in range(1, len(magnitude) - 1):
        valley = min(valley, magnitude[index])
        # Written every time and kept at a peak: the processor could not guess a branch.
        bins[count], valleys[count] = index, valley
        height = magnitude[index]
        is_peak = (magnitude[index - 1] < height) & (height >= magnitude[index + 1])
        count += is_peak
        valley = height if is_peak else valley
    for peak in range(count):
        valleys[peak] = np.sqrt(valleys[peak])

    hz = np.empty(count, np.float32)
    weights = np.empty(count, np.float32)
    clarity = np.empty(count, np.float32)
    kept = 0
    for peak in range(count):
        first = max(0, peak + 1 - VALLEYS_EACH_SIDE)
        last = min(count, peak + 1 + VALLEYS_EACH_SIDE)
        total = 0.0
        for index in range(first, last):
            total += valleys[index]
        noise = max(NOISE_MARGIN * (total / (last - first)) ** 2, DYNAMIC_RANGE * level)
        index = bins[peak]
        below, height, above = magnitude[index - 1], magnitude[index], magnitude[index + 1]
        if height > noise:
            hz[kept] = (index + 2 * (above - below) / (below + 2 * height + above)) * BIN_HZ
            weights[kept] = np.sqrt((height - noise) / level)
            clarity[kept] = 1 - noise / height
            kept += 1
    return hz[:kept], weights[:kept], clarity[:kept]
