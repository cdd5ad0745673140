"""Notes from the melody's contour, after Paiva et al."""

from itertools import pairwise

import numpy as np
from scipy.ndimage import median_filter

from mer_core.analysis.pitch import HOP_SECONDS, Melody, Note, hz_to_midi
from mer_core.analysis.tuning import estimate_tuning


def segment_notes(melody: Melody, samples: np.ndarray) -> list[Note]:
    voiced = melody.f0 > 0
    pitch = hz_to_midi(np.maximum(melody.f0, 1))
    tuning = estimate_tuning(pitch, voiced)
    semitones = median_filter(np.round(pitch - tuning / 100), 29) * voiced
    notes = []
    for start, stop in pairwise(np.flatnonzero(np.diff(semitones, prepend=0, append=0))):
        if stop - start >= 10 and semitones[start] > 0:
            f0, salience = melody.f0[start:stop], melody.salience[start:stop]
            times = float(start * HOP_SECONDS), float(stop * HOP_SECONDS)
            hz = float(np.median(f0))
            notes.append(Note(*times, int(semitones[start]), hz, f0, salience, tuning))
    return notes
