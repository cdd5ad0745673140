"""Harmonic salience, and the few pitches of each frame that it suggests."""

from typing import NamedTuple

import numpy as np
from numba import njit

from mer_core.analysis.tracking.peaks import Peaks

LOWEST_HZ = 55.0
CENTS_PER_BIN = 10
BINS_PER_OCTAVE = 1200 // CENTS_PER_BIN
# Five octaves and two semitones: 55 to 1,975 Hz.
PITCH_BINS = 5 * BINS_PER_OCTAVE + 20
HARMONICS = 20
HARMONIC_DECAY = 0.85
SPREAD_BINS = 8
CANDIDATES = 8
# A peak this close to a multiple of the pitch is one of its harmonics.
MATCH_SHARE = 0.03

_NUMBERS = np.arange(1, HARMONICS + 1)
HARMONIC_SHIFTS = np.rint(BINS_PER_OCTAVE * np.log2(_NUMBERS)).astype(np.int64)
HARMONIC_WEIGHTS = (HARMONIC_DECAY ** (_NUMBERS - 1)).astype(np.float32)
SPREAD = np.hanning(2 * SPREAD_BINS + 1).astype(np.float32)


class Candidates(NamedTuple):
    """Each is (frames, CANDIDATES), most salient first, then zeros."""

    hz: np.ndarray
    salience: np.ndarray
    amplitude: np.ndarray


def harmonic_salience(hz: np.ndarray, weight: np.ndarray) -> np.ndarray:
    bins = np.rint(BINS_PER_OCTAVE * np.log2(np.maximum(hz, 1) / LOWEST_HZ)).astype(np.int32)
    salience = np.zeros((len(hz), PITCH_BINS), dtype=np.float32)
    _sum_harmonics(bins, weight, HARMONIC_SHIFTS, HARMONIC_WEIGHTS, SPREAD, salience)
    return salience


def pitch_candidates(salience: np.ndarray, peaks: Peaks, weight: np.ndarray) -> Candidates:
    found = Candidates(*np.zeros((3, len(salience), CANDIDATES), dtype=np.float32))
    _strongest_maxima(salience, found.hz, found.salience)
    _measure_harmonics(peaks.hz, peaks.amplitude, weight, found.hz, found.amplitude)
    return found


@njit(cache=True, nogil=True)
def _sum_harmonics(
    bins: np.ndarray,
    weight: np.ndarray,
    shifts: np.ndarray,
    harmonic_weights: np.ndarray,
    spread: np.ndarray,
    salience: np.ndarray,
) -> None:
    reach = len(spread) // 2
    for frame in range(len(bins)):
        spectrum = np.zeros(PITCH_BINS + shifts.max(), dtype=np.float32)
        for peak in range(bins.shape[1]):
            if bins[frame, peak] >= reach:
                near = spectrum[bins[frame, peak] - reach :]
                for step in range(len(spread)):
                    near[step] += weight[frame, peak] * spread[step]
        row = salience[frame]
        for harmonic in range(len(shifts)):
            shifted, share = spectrum[shifts[harmonic] :], harmonic_weights[harmonic]
            for index in range(PITCH_BINS):
                row[index] += share * shifted[index]


@njit(cache=True, nogil=True)
def _strongest_maxima(salience: np.ndarray, hz: np.ndarray, height: np.ndarray) -> None:
    for frame in range(len(salience)):
        row, kept, pitch = salience[frame], height[frame], hz[frame]
        for index in range(1, PITCH_BINS - 1):
            top = row[index]
            if top > kept[-1] and top > row[index - 1] and top >= row[index + 1]:
                slot = len(kept) - 1
                while slot > 0 and kept[slot - 1] < top:
                    kept[slot], pitch[slot] = kept[slot - 1], pitch[slot - 1]
                    slot -= 1
                kept[slot], pitch[slot] = top, index
        for slot in range(len(kept)):
            if kept[slot] > 0:
                pitch[slot] = LOWEST_HZ * 2 ** (pitch[slot] / BINS_PER_OCTAVE)


@njit(cache=True, nogil=True)
def _measure_harmonics(
    peak_hz: np.ndarray,
    peak_amplitude: np.ndarray,
    weight: np.ndarray,
    hz: np.ndarray,
    amplitude: np.ndarray,
) -> None:
    for frame in range(len(hz)):
        for slot in range(hz.shape[1]):
            if hz[frame, slot] == 0:
                break
            period = 1 / hz[frame, slot]
            power = total = moment = 0.0
            for peak in range(peak_hz.shape[1]):
                ratio = peak_hz[frame, peak] * period
                number = np.rint(ratio)
                if ratio == 0 or number > HARMONICS:
                    break
                miss = abs(ratio - number) / min(MATCH_SHARE * max(number, 1), 0.2)
                if miss < 1 and number > 0:
                    power += peak_amplitude[frame, peak] ** 2
                    trust = weight[frame, peak] * (1 - miss)
                    total += trust
                    moment += trust * ratio / number
            if total > 0:
                hz[frame, slot] *= moment / total
            amplitude[frame, slot] = np.sqrt(power)
