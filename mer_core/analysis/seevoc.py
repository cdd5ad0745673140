"""Peaks of a spectrum by the SEEVOC routine, and of its autocorrelation (Xie et al., 3.1-3.2).

Spectra are (frames, bins). Frames differ in their number of peaks, so rows end in NaN.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.fft
from numba import njit

from mer_core.analysis.spectra import MAGNITUDE_FLOOR


class Peaks(NamedTuple):
    """Each is (frames, peaks), float32, in order of rising `hz`."""

    hz: np.ndarray
    height: np.ndarray


def seevoc_peaks(
    levels: np.ndarray, *, bin_hz: float, step_hz: float, edges: Sequence[float]
) -> list[Peaks]:
    """The peaks of spectra in dB, for each band [low, high) between `edges`, which start at 0.

    After a peak at f, or from 0, the next is the highest within f + step / 2 to f + 3 step / 2.
    An interval without a peak gives its highest level, placed at its centre.
    """
    most = math.ceil(np.diff(edges).max() / (step_hz / 2)) + 1
    hz = np.full((len(edges) - 1, len(levels), most), np.nan, dtype=np.float32)
    height = hz.copy()
    _walk_spectra(levels, bin_hz, step_hz, np.array(edges, dtype=np.float64), hz, height)
    return [_trimmed(*band) for band in zip(hz, height, strict=True)]


def spectrum_autocorrelation(magnitude: np.ndarray) -> np.ndarray:
    """R(lag) / R(0), with R(lag) = sum of x[f] x[f + lag] and x the magnitude less its mean.

    The shape is that of `magnitude`, with lags in bins. A flat or silent spectrum gives zeros.
    """
    size = magnitude.shape[1]
    strongest = magnitude.max(axis=1, keepdims=True)
    # Scaled first, so that squares stay within float32 at any level.
    centred = magnitude / np.where(strongest > MAGNITUDE_FLOOR, strongest, np.inf)
    centred -= centred.mean(axis=1, keepdims=True)
    length = scipy.fft.next_fast_len(2 * size - 1, real=True)
    power = np.square(np.abs(scipy.fft.rfft(centred, length)))
    products = scipy.fft.irfft(power, length)[:, :size]
    return products / np.where(products[:, :1] > 0, products[:, :1], np.inf)


def local_maxima(curves: np.ndarray, *, bin_hz: float) -> Peaks:
    """Every peak of each row, other than its ends."""
    hz = np.full((len(curves), curves.shape[1] // 2 + 1), np.nan, dtype=np.float32)
    height = hz.copy()
    _collect_maxima(curves, bin_hz, hz, height)
    return _trimmed(hz, height)


def _trimmed(hz: np.ndarray, height: np.ndarray) -> Peaks:
    most = np.count_nonzero(~np.isnan(hz).all(axis=0))
    return Peaks(hz[:, :most], height[:, :most])


@njit(cache=True, nogil=True)
def _walk_spectra(
    levels: np.ndarray,
    bin_hz: float,
    step_hz: float,
    edges: np.ndarray,
    hz: np.ndarray,
    height: np.ndarray,
) -> None:
    for frame in range(len(levels)):
        band, count, found_hz = 0, 0, 0.0
        while True:
            place, level = _highest_peak(
                levels[frame],
                (found_hz + step_hz / 2) / bin_hz,
                (found_hz + 3 * step_hz / 2) / bin_hz,
            )
            found_hz = place * bin_hz
            if found_hz >= edges[-1]:
                break
            while found_hz >= edges[band + 1]:
                band, count = band + 1, 0
            hz[band, frame, count], height[band, frame, count] = found_hz, level
            count += 1


@njit(cache=True, nogil=True, inline="always")
def _highest_peak(levels: np.ndarray, low: float, high: float) -> tuple[float, float]:
    peak_place, peak_level, highest = (low + high) / 2, -np.inf, -np.inf
    for index in range(max(round(low), 1), min(round(high) + 1, len(levels) - 1)):
        if low <= index <= high:
            highest = max(highest, levels[index])
        if _is_peak(levels, index):
            place, level = _vertex(levels, index)
            if low <= place <= high and level > peak_level:
                peak_place, peak_level = place, level
    return peak_place, peak_level if peak_level > -np.inf else highest


@njit(cache=True, nogil=True)
def _collect_maxima(curves: np.ndarray, bin_hz: float, hz: np.ndarray, height: np.ndarray) -> None:
    for frame in range(len(curves)):
        curve, count = curves[frame], 0
        for index in range(1, len(curve) - 1):
            if _is_peak(curve, index):
                place, height[frame, count] = _vertex(curve, index)
                hz[frame, count] = place * bin_hz
                count += 1


@njit(cache=True, nogil=True, inline="always")
def _is_peak(curve: np.ndarray, index: int) -> bool:
    return (curve[index] > curve[index - 1]) & (curve[index] >= curve[index + 1])


@njit(cache=True, nogil=True, inline="always")
def _vertex(curve: np.ndarray, index: int) -> tuple[float, float]:
    """Place and height of the parabola through a peak and its two neighbours."""
    left, top, right = curve[index - 1], curve[index], curve[index + 1]
    offset = 0.5 * (left - right) / ((left - top) + (right - top))
    return index + offset, top + 0.25 * (right - left) * offset
