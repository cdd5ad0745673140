"""How far a recording's semitones lie from those of A = 440 Hz."""

import numpy as np

SEMITONE_CENTS = 100


def estimate_tuning(pitches: np.ndarray, weights: np.ndarray) -> float:
    """arg(Σ w exp(2πi p)) / 2π for unrounded MIDI numbers p: cents, from -50 to 50.

    The mean is circular, since 50 cents sharp is 50 cents flat of the next semitone.
    Without pitches it is 0.
    """
    resultant = np.sum(weights * np.exp(2j * np.pi * pitches))
    return float(SEMITONE_CENTS * np.angle(resultant) / (2 * np.pi))
