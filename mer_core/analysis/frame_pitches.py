"""The pitches that explain one frame's partials, by repeated estimation and cancellation."""

import numpy as np
from numba import njit

MOST_LAYERS = 8
LOWEST_HZ = 40.0
HIGHEST_HZ = 4200.0
HARMONICS = 12
MATCH_TOLERANCE = 0.02
MATCH_TOLERANCE_HZ = 4.0
CANCEL_TOLERANCE = 0.03
SAME_PITCH = 0.04
MISSING_FUNDAMENTAL = 0.6
ROLLOFF_HZ = 300.0
OFFSET_HZ = 50.0
LEAST_SALIENCE = 0.1
FULL_SALIENCE = 0.4
CLEAR = 0.6
HIGHEST_DOUBLING = 6
DOUBLING_HARMONICS = 4
FULL_DOUBLING = 0.4


@njit(cache=True, nogil=True)
def match_harmonics(hz: np.ndarray, weights: np.ndarray, f0: float, matches: np.ndarray) -> float:
    """Fill `matches` with each harmonic's partial (-1 for none), and give the f0 they fit best."""
    peak = 0
    weighted_hz = 0.0
    weighted_number = 0.0
    for harmonic in range(1, len(matches) + 1):
        target = harmonic * f0
        reach = min(MATCH_TOLERANCE * target + MATCH_TOLERANCE_HZ, 0.2 * f0)
        while peak < len(hz) and hz[peak] < target - reach:
            peak += 1
        best = -1
        while peak < len(hz) and hz[peak] <= target + reach:
            if best < 0 or weights[peak] > weights[best]:
                best = peak
            peak += 1
        matches[harmonic - 1] = best
        if best >= 0:
            weighted_hz += weights[best] * hz[best]
            weighted_number += weights[best] * harmonic
            f0 = weighted_hz / weighted_number
    return f0


@njit(cache=True, nogil=True)
def _multiple(hz: float, f0: float) -> int:
    """Which harmonic of f0 a frequency is, or 0."""
    number = int(hz / f0 + 0.5)
    return number if abs(hz - number * f0) <= CANCEL_TOLERANCE * hz else 0


@njit(cache=True, nogil=True)
def frame_pitches(
    hz: np.ndarray,
    weights: np.ndarray,
    clarity: np.ndarray,
    pitches: np.ndarray,
    confidence: np.ndarray,
) -> None:
    count = len(hz)
    f0 = np.empty(2 * count, np.float32)
    matches = np.empty((2 * count, HARMONICS), np.int32)
    gains = np.empty((2 * count, HARMONICS), np.float32)
    candidates = 0
    for peak in range(count):
        for divisor in range(1, 3):
            guess = hz[peak] / divisor
            if (
                guess < LOWEST_HZ
                or guess > HIGHEST_HZ
                or weights[peak] < 0.05
                or (divisor == 2 and guess > 400)
            ):
                continue
            row = matches[candidates]
            pitch = match_harmonics(hz, weights, guess, row)
            if divisor == 2 and (row[0] >= 0 or row[2] < 0 or row[3] < 0 or row[4] < 0):
                continue
            scale = 1.0 if divisor == 1 else MISSING_FUNDAMENTAL
            f0[candidates] = pitch
            for harmonic in range(HARMONICS):
                gains[candidates, harmonic] = (
                    scale * (pitch + OFFSET_HZ) / ((harmonic + 1) * pitch + ROLLOFF_HZ)
                )
            candidates += 1
    residual = weights.copy()
    found = 0
    while found < MOST_LAYERS:
        best = -1
        best_salience = LEAST_SALIENCE
        for candidate in range(candidates):
            salience = 0.0
            for harmonic in range(HARMONICS):
                if matches[candidate, harmonic] >= 0:
                    salience += gains[candidate, harmonic] * residual[matches[candidate, harmonic]]
            if salience > best_salience:
                best, best_salience = candidate, salience
        if best < 0:
            break
        clear = 0.0
        for harmonic in range(HARMONICS):
            peak = matches[best, harmonic]
            if peak >= 0:
                clear += gains[best, harmonic] * residual[peak] * clarity[peak]
                residual[peak] = 0
        for peak in range(count):
            if (
                _multiple(hz[peak], f0[best])
                and abs(hz[peak] / f0[best] - round(hz[peak] / f0[best])) < 0.2
            ):
                residual[peak] = 0
        pitches[found] = f0[best]
        confidence[found] = min(1.0, best_salience / FULL_SALIENCE) * min(
            1.0, clear / best_salience / CLEAR
        )
        found += 1
    independent = 0
    for layer in range(found):
        for other in range(found):
            number = _multiple(pitches[layer], pitches[other])
            if (number > 1 and confidence[other] > 0.5) or (
                other < layer and abs(pitches[layer] / pitches[other] - 1) < SAME_PITCH
            ):
                confidence[layer] = 0
    for layer in range(found):
        independent += confidence[layer] > 0.5
    if independent < 2:
        return
    row = np.empty(HIGHEST_DOUBLING * DOUBLING_HARMONICS + 1, np.int32)
    level = np.empty(len(row), np.float32)
    total = found
    for layer in range(found):
        if confidence[layer] <= 0.5:
            continue
        match_harmonics(hz, weights, pitches[layer], row)
        for harmonic in range(len(row)):
            level[harmonic] = weights[row[harmonic]] if row[harmonic] >= 0 else 0
        for number in range(2, HIGHEST_DOUBLING + 1):
            excess = 0.0
            largest = 0.0
            if level[number - 1] == 0:
                continue
            for harmonic in range(1, DOUBLING_HARMONICS + 1):
                index = number * harmonic - 1
                step = level[index] - max(0.5 * (level[index - 1] + level[index + 1]), 0.0)
                if row[index] >= 0:
                    for other in range(found):
                        if (
                            other != layer
                            and confidence[other] > 0.5
                            and 0 < _multiple(hz[row[index]], pitches[other]) <= 8
                        ):
                            step = min(step, 0.0)
                excess += step
                largest = max(largest, step)
                level[index] -= max(step, 0.0)
            excess -= 0.5 * largest
            if excess > 0 and total < len(pitches):
                pitches[total] = number * pitches[layer]
                confidence[total] = min(1.0, excess / FULL_DOUBLING)
                total += 1
