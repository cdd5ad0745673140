"""Notes hidden in the harmonics of a lower note: its octave, twelfth or double octave."""

import numpy as np
from numba import njit

from mer_core.analysis.multipitch.harmonic_series import harmonic_number, match_harmonics

SURE = 0.5
HIGHEST_MULTIPLE = 4
COMPARED_HARMONICS = 4
# The summed excess weight that gives full confidence.
FULL_EXCESS = 0.5
# The envelope lies between the two neighbours of a harmonic, nearer to the louder.
LOUDER_SHARE = 0.75

_SERIES_LENGTH = HIGHEST_MULTIPLE * COMPARED_HARMONICS + 3


@njit(cache=True, nogil=True)
def add_doublings(
    hz: np.ndarray, weights: np.ndarray, pitches: np.ndarray, confidence: np.ndarray, found: int
) -> None:
    """Fill the slots after the `found` pitches with the notes that double them.

    A note at k × f0 lifts every k-th harmonic above the tone's envelope. So can a timbre, hence
    a tone that sounds alone is never split.
    """
    sure_count = 0
    for layer in range(found):
        sure_count += confidence[layer] > SURE
    if sure_count < 2:
        return
    matches = np.empty(_SERIES_LENGTH, np.int32)
    series = np.empty(_SERIES_LENGTH, np.float32)
    shared = np.empty(_SERIES_LENGTH, np.bool_)
    slot = found
    for layer in range(found):
        if confidence[layer] <= SURE:
            continue
        match_harmonics(hz, weights, pitches[layer], matches)
        for harmonic in range(_SERIES_LENGTH):
            partial = matches[harmonic]
            series[harmonic] = weights[partial] if partial >= 0 else 0
            shared[harmonic] = False
            for other in range(found):
                if partial >= 0 and other != layer and confidence[other] > SURE:
                    shared[harmonic] |= harmonic_number(hz[partial], pitches[other]) > 0
        for multiple in range(2, HIGHEST_MULTIPLE + 1):
            excess = take_excess(series, shared, multiple) if series[multiple - 1] > 0 else 0.0
            if excess > 0 and slot < len(pitches):
                pitches[slot] = multiple * pitches[layer]
                confidence[slot] = min(1.0, excess / FULL_EXCESS)
                slot += 1


@njit(cache=True, nogil=True)
def take_excess(series: np.ndarray, shared: np.ndarray, multiple: int) -> float:
    """Sum of weight - envelope over each `multiple`-th harmonic, which is cut to the envelope.

    A harmonic `shared` with another pitch can only count against.
    """
    excess = 0.0
    for harmonic in range(multiple - 1, multiple * COMPARED_HARMONICS, multiple):
        below, above = series[harmonic - 1], series[harmonic + 1]
        if shared[harmonic + 1]:
            # Two partials at one frequency can cancel each other.
            above = max(above, series[harmonic + 3])
        envelope = LOUDER_SHARE * max(below, above) + (1 - LOUDER_SHARE) * min(below, above)
        if multiple > 2:
            # A clarinet or a square wave has odd harmonics only.
            envelope = max(envelope, (series[harmonic - 2] + series[harmonic + 2]) / 2)
        rise = series[harmonic] - envelope
        excess += min(rise, 0.0) if shared[harmonic] else rise
        series[harmonic] = min(series[harmonic], envelope)
    return excess
