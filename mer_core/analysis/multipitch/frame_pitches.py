"""The pitches that explain one frame's partials, by estimation and cancellation in turn.

A pitch comes with a confidence from 0 to 1. An unused slot has pitch and confidence 0.
"""

import numpy as np
from numba import njit

from mer_core.analysis.multipitch.harmonic_series import harmonic_number, match_harmonics

MOST_LAYERS = 8
# From the double bass's low E to the top of the piano.
LOWEST_HZ = 40.0
HIGHEST_HZ = 4200.0
HARMONICS = 12
# Harmonic h counts (f0 + OFFSET) / (h f0 + ROLLOFF): low notes rely less on their fundamental.
OFFSET_HZ = 250.0
ROLLOFF_HZ = 600.0
# A pitch with no fundamental needs all the next harmonics up to this one, which common chords lack.
UNBROKEN_HARMONICS = 11
LEAST_SALIENCE = 0.1
# Confidence is full from this salience and this mean clarity of the pitch's partials.
FULL_SALIENCE = 0.5
FULL_CLARITY = 0.6
# A pitch found under another is its fundamental if it adds this share of salience, else a ghost.
FUNDAMENTAL_SHARE = 0.2
_FIRST_HARMONICS = 3


@njit(cache=True, nogil=True)
def pitch_candidates(hz: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each partial read as a first or a second harmonic: f0 (Hz), and the partials it matches."""
    f0 = np.empty(2 * len(hz), np.float32)
    matches = np.empty((len(f0), HARMONICS), np.int32)
    count = 0
    for partial in range(len(hz)):
        for number in range(1, 3):
            guess = hz[partial] / number
            if not LOWEST_HZ <= guess <= HIGHEST_HZ:
                continue
            row = matches[count]
            if number == 2:
                # Nearly all such guesses fail within the first few harmonics.
                match_harmonics(hz, weights, guess, row[:_FIRST_HARMONICS])
                if not _lacks_only_fundamental(row[:_FIRST_HARMONICS]):
                    continue
            f0[count] = match_harmonics(hz, weights, guess, row)
            count += number == 1 or _lacks_only_fundamental(row[:UNBROKEN_HARMONICS])
    return f0[:count], matches[:count]


@njit(cache=True, nogil=True, inline="always")
def _lacks_only_fundamental(matches: np.ndarray) -> bool:
    lacks = matches[0] < 0
    for harmonic in range(1, len(matches)):
        lacks &= matches[harmonic] >= 0
    return lacks


@njit(cache=True, nogil=True, inline="always")
def _harmonic_sum(f0: float, matches: np.ndarray, weights: np.ndarray) -> float:
    total = 0.0
    for harmonic in range(HARMONICS):
        if matches[harmonic] >= 0:
            total += weights[matches[harmonic]] / ((harmonic + 1) * f0 + ROLLOFF_HZ)
    return total * (f0 + OFFSET_HZ)


@njit(cache=True, nogil=True)
def salient_pitches(
    hz: np.ndarray,
    weights: np.ndarray,
    clarity: np.ndarray,
    pitches: np.ndarray,
    confidence: np.ndarray,
) -> int:
    """Fill the first slots with pitches, none a harmonic of another. Gives the slots used.

    Salience is the weighted sum of a candidate's harmonics (Klapuri's form). The most salient is
    taken, its partials are removed, and the search is repeated on the rest.
    """
    f0, matches = pitch_candidates(hz, weights)
    remaining = weights.copy()
    clear_weights = np.empty(len(hz), np.float32)
    salience = np.empty(MOST_LAYERS, np.float32)
    # Removing partials only lowers a sum, so one that was too low need not be taken again.
    last_sums = np.full(len(f0), np.inf)
    found = 0
    while found < MOST_LAYERS:
        best, greatest = -1, LEAST_SALIENCE
        for candidate in range(len(f0)):
            if last_sums[candidate] <= greatest:
                continue
            total = _harmonic_sum(f0[candidate], matches[candidate], remaining)
            last_sums[candidate] = total
            if total > greatest:
                best, greatest = candidate, total
        if best < 0:
            break
        for partial in range(len(hz)):
            clear_weights[partial] = remaining[partial] * clarity[partial]
            if harmonic_number(hz[partial], f0[best]):
                remaining[partial] = 0
        for partial in matches[best]:
            if partial >= 0:
                remaining[partial] = 0
        pitches[found], salience[found] = f0[best], greatest
        strength = greatest / FULL_SALIENCE
        mean_clarity = _harmonic_sum(f0[best], matches[best], clear_weights) / greatest
        confidence[found] = min(1.0, strength) * min(1.0, mean_clarity / FULL_CLARITY)
        found += 1
    _merge_harmonics(pitches, salience[:found], confidence)
    return found


@njit(cache=True, nogil=True)
def _merge_harmonics(pitches: np.ndarray, salience: np.ndarray, confidence: np.ndarray) -> None:
    """A strong harmonic can be taken before its weak fundamental: keep one of the two."""
    for upper in range(len(salience)):
        for lower in range(len(salience)):
            if harmonic_number(pitches[upper], pitches[lower]) < 2:
                continue
            if salience[lower] > FUNDAMENTAL_SHARE * salience[upper]:
                confidence[lower] = max(confidence[lower], confidence[upper])
                confidence[upper] = 0
            else:
                confidence[lower] = 0
