"""Which of a frame's partials belong to a pitch."""

import numpy as np
from numba import njit

# A harmonic is looked for this near its place: a share of its frequency, plus a third of a bin.
MATCH_TOLERANCE = 0.02
MATCH_TOLERANCE_HZ = 4.0
# A pitch accounts for all partials within half a semitone of its harmonics, which vibrato splits.
OWN_TOLERANCE = 0.03
# Neither reaches beyond this share of f0, or high harmonics would cover the whole spectrum.
WIDEST_REACH = 0.2


@njit(cache=True, nogil=True)
def match_harmonics(hz: np.ndarray, weights: np.ndarray, f0: float, matches: np.ndarray) -> float:
    """Fill `matches` with each harmonic's strongest partial (-1 for none), and refine f0.

    f0 becomes sum(weight × hz) / sum(weight × harmonic number) after each match, so that the
    search follows the tone's own series.
    """
    partial = 0
    weighted_hz = 0.0
    weighted_number = 0.0
    for number in range(1, len(matches) + 1):
        target = number * f0
        reach = min(MATCH_TOLERANCE * target + MATCH_TOLERANCE_HZ, WIDEST_REACH * f0)
        while partial < len(hz) and hz[partial] < target - reach:
            partial += 1
        best = -1
        while partial < len(hz) and hz[partial] <= target + reach:
            if best < 0 or weights[partial] > weights[best]:
                best = partial
            partial += 1
        matches[number - 1] = best
        if best >= 0:
            weighted_hz += weights[best] * hz[best]
            weighted_number += weights[best] * number
            f0 = weighted_hz / weighted_number
    return f0


@njit(cache=True, nogil=True)
def harmonic_number(hz: float, f0: float) -> int:
    """Which harmonic of f0 a frequency is; 0 for none."""
    number = int(hz / f0 + 0.5)
    return number if abs(hz - number * f0) <= min(OWN_TOLERANCE * hz, WIDEST_REACH * f0) else 0
