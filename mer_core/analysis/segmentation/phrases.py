"""Mend the melody where the tracker lost it for a moment, and find its unbroken stretches."""

from itertools import pairwise

import numpy as np

from mer_core.analysis.pitch import HOP_SECONDS, Melody, hz_to_midi

SHORTEST_NOTE_FRAMES = round(0.05 / HOP_SECONDS)
# About as long as a drum hides a note.
LONGEST_DROPOUT_FRAMES = round(0.1 / HOP_SECONDS)
# In semitones from one frame to the next: faster than any glide.
LEAST_JUMP = 1.5


def true_runs(mask: np.ndarray) -> np.ndarray:
    """The start and stop of each run of true values: (runs, 2)."""
    padded = np.concatenate(([False], mask, [False]))
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)


def find_jumps(f0: np.ndarray) -> np.ndarray:
    """The frames whose pitch does not continue the frame before, or that start or end a rest."""
    return np.flatnonzero(np.abs(np.diff(hz_to_midi(np.maximum(f0, 1)))) >= LEAST_JUMP) + 1


def mend(melody: Melody) -> tuple[Melody, np.ndarray]:
    """The melody without scraps too short for a note, and with its last pitch held over dropouts.

    The second result marks the frames that were filled in.
    """
    f0, salience = melody.f0.copy(), melody.salience.copy()
    for start, stop in pairwise([0, *find_jumps(f0), len(f0)]):
        if stop - start < SHORTEST_NOTE_FRAMES:
            f0[start:stop] = 0
    filled = np.zeros(len(f0), dtype=bool)
    for start, stop in true_runs(f0 == 0):
        if start > 0 and stop < len(f0) and stop - start <= LONGEST_DROPOUT_FRAMES:
            f0[start:stop] = f0[start - 1]
            salience[start - 1 : stop + 1] = np.linspace(
                salience[start - 1], salience[stop], stop - start + 2
            )
            filled[start:stop] = True
    return Melody(f0, salience), filled
