"""The notes as sound, so that a listener can check them against the recording."""

from collections.abc import Sequence

import numpy as np

from mer_core.analysis.pitch import SAMPLE_RATE, Note
from mer_core.audio.synthesis import Envelope, Timbre, mix_into, tone

# A struck attack lets repeated notes be told apart; the harmonics carry through a mix.
_TIMBRE = Timbre((1, 0.5, 0.35, 0.15), Envelope(attack=0.005, decay=0.1, sustain=0.6, release=0.02))
_QUIETEST_NOTE = 0.4


def resynthesise_notes(notes: Sequence[Note], *, like: np.ndarray) -> np.ndarray:
    """Each note at its measured pitch, in a track as long as `like` and about as loud."""
    track = np.zeros(len(like), np.float32)
    strengths = [float(np.median(note.salience)) for note in notes]
    strongest = max(strengths, default=0.0) or 1.0
    level = 1.5 * float(np.sqrt(np.mean(np.square(like))))
    for note, strength in zip(notes, strengths, strict=True):
        gain = level * max(strength / strongest, _QUIETEST_NOTE)
        sound = gain * tone(note.hz, note.duration, SAMPLE_RATE, timbre=_TIMBRE)
        mix_into(track, sound, start=note.start, sample_rate=SAMPLE_RATE)
    return track
