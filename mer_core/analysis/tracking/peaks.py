"""The sinusoids of each frame: spectral peaks with refined frequency and amplitude."""

from typing import NamedTuple

import numpy as np
import scipy.fft
from numba import njit, uint64
from numpy.lib.stride_tricks import sliding_window_view

from mer_core.analysis.pitch import HOP_LENGTH, SAMPLE_RATE

FRAME_LENGTH = 1024
FFT_LENGTH = 2 * FRAME_LENGTH
BIN_HZ = SAMPLE_RATE / FFT_LENGTH
LOWEST_BIN = round(50 / BIN_HZ)
HIGHEST_BIN = round(5000 / BIN_HZ)
MOST_PEAKS = 128
# 60 dB under the frame's strongest peak.
WEAKEST_SHARE = 1e-3
# The Hann window's side lobes within this many bins are at least 31 dB down.
SIDE_LOBE_BINS = 10
SIDE_LOBE_SHARE = 0.035
_TINY = 1e-12

_HANN = np.hanning(FRAME_LENGTH + 1)[:-1]
_WINDOW = (2 * _HANN / _HANN.sum()).astype(np.float32)


class Peaks(NamedTuple):
    """`hz` and `amplitude` are (frames, MOST_PEAKS): rising in frequency, then zeros."""

    hz: np.ndarray
    amplitude: np.ndarray


def frame_magnitudes(samples: np.ndarray, frames: range, *, gain: float = 1.0) -> np.ndarray:
    """|FFT| of Hann frames centred on i × HOP_LENGTH: (frames, bins up to 5 kHz), float32.

    A sinusoid of amplitude 1 peaks at `gain`. Silence surrounds the samples.
    """
    first = frames.start * HOP_LENGTH - FRAME_LENGTH // 2
    span = np.zeros((len(frames) - 1) * HOP_LENGTH + FRAME_LENGTH, dtype=np.float32)
    present = samples[max(first, 0) : first + len(span)]
    span[max(-first, 0) :][: len(present)] = present.astype(np.float64) * gain
    padded = np.zeros((len(frames), FFT_LENGTH), dtype=np.float32)
    np.multiply(
        sliding_window_view(span, FRAME_LENGTH)[::HOP_LENGTH], _WINDOW, out=padded[:, :FRAME_LENGTH]
    )
    return np.abs(scipy.fft.rfft(padded)[:, : HIGHEST_BIN + SIDE_LOBE_BINS + 1])


def spectral_peaks(magnitude: np.ndarray) -> Peaks:
    """Local maxima, each refined by a parabola through three log magnitudes."""
    hz = np.zeros((len(magnitude), MOST_PEAKS), dtype=np.float32)
    amplitude = np.zeros_like(hz)
    floors = np.maximum(WEAKEST_SHARE * magnitude.max(axis=1), _TINY)
    _pick_peaks(magnitude, np.log(magnitude + _TINY), floors, hz, amplitude)
    return Peaks(hz, amplitude)


@njit(cache=True, nogil=True)
def _pick_peaks(
    magnitude: np.ndarray,
    logarithm: np.ndarray,
    floors: np.ndarray,
    hz: np.ndarray,
    amplitude: np.ndarray,
) -> None:
    maxima = np.empty(HIGHEST_BIN, np.int64)
    for frame in range(len(magnitude)):
        row, logs, floor = magnitude[frame], logarithm[frame], floors[frame]
        # Listed without a branch, since the processor cannot guess where they lie.
        found = 0
        for index in range(LOWEST_BIN, HIGHEST_BIN):
            maxima[found] = index
            top = logs[index]
            found += (top > logs[index - 1]) & (top >= logs[index + 1]) & (row[index] > floor)
        count = 0
        for maximum in range(found):
            index = maxima[maximum]
            first = max(index - SIDE_LOBE_BINS, 0)
            side_lobe = False
            for other in range(uint64(first), uint64(index + SIDE_LOBE_BINS + 1)):
                side_lobe |= row[index] < SIDE_LOBE_SHARE * row[other]
            if side_lobe:
                continue
            left, top, right = logs[index - 1], logs[index], logs[index + 1]
            offset = 0.5 * (left - right) / ((left - top) + (right - top))
            hz[frame, count] = (index + offset) * BIN_HZ
            amplitude[frame, count] = row[index] * np.exp(0.25 * (right - left) * offset)
            count += 1
            if count == MOST_PEAKS:
                break
