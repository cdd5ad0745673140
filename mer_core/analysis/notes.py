"""Notes from the melody's contour, after Paiva et al. (Panda et al., 3.4.1)."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from mer_core.analysis.pitch import HOP_SECONDS, Melody, Note, hz_to_midi
from mer_core.analysis.segmentation.attacks import find_attacks, find_rests, harmonic_powers
from mer_core.analysis.segmentation.phrases import SHORTEST_NOTE_FRAMES, find_jumps, mend, true_runs
from mer_core.analysis.segmentation.plateaus import Plateau, find_plateaus
from mer_core.analysis.segmentation.wobble import centre_line, find_wobbles
from mer_core.analysis.tuning import SEMITONE_CENTS, estimate_tuning

# From crest to trough, in semitones.
NARROWEST_VIBRATO, WIDEST_VIBRATO = 0.2, 2.5


def segment_notes(melody: Melody, samples: np.ndarray) -> list[Note]:
    """The melody's notes, in time order and without overlap. `samples` are at SAMPLE_RATE."""
    melody, filled = mend(melody)
    powers = harmonic_powers(samples, melody.f0)
    sounding = melody.f0 > 0
    for start, stop in true_runs(sounding):
        sounding[start:stop] = ~find_rests(powers[start:stop], filled[start:stop])
    plateaus = [
        _shifted(plateau, start)
        for start, stop in true_runs(sounding)
        if np.count_nonzero(~filled[start:stop]) >= SHORTEST_NOTE_FRAMES
        for plateau in _split_phrase(melody.f0[start:stop], powers[start:stop])
    ]
    tuning = estimate_tuning(
        np.array([plateau.pitch for plateau in plateaus]),
        np.array([plateau.stop - plateau.start for plateau in plateaus]),
    )
    return [_note(melody, plateau, tuning) for plateau in plateaus]


def _split_phrase(f0: np.ndarray, powers: np.ndarray) -> Iterator[Plateau]:
    """Cuts at jumps of pitch, then at attacks, then where the pitch moves to another level."""
    pitch = hz_to_midi(f0.astype(np.float64))
    for first, last in pairwise([0, *find_jumps(f0), len(f0)]):
        if last - first < SHORTEST_NOTE_FRAMES:
            continue
        contour = pitch[first:last]
        vibratos = find_wobbles(contour, narrowest=NARROWEST_VIBRATO, widest=WIDEST_VIBRATO)
        centre = centre_line(contour, vibratos)
        for start, stop in pairwise([0, *find_attacks(powers[first:last], vibratos), len(centre)]):
            for plateau in find_plateaus(centre[start:stop]):
                yield _shifted(plateau, first + start)


def _shifted(plateau: Plateau, frames: int) -> Plateau:
    return replace(plateau, start=int(plateau.start + frames), stop=int(plateau.stop + frames))


def _note(melody: Melody, plateau: Plateau, tuning: float) -> Note:
    frames = slice(plateau.start, plateau.stop)
    return Note(
        start=plateau.start * HOP_SECONDS,
        end=plateau.stop * HOP_SECONDS,
        midi=round(plateau.pitch - tuning / SEMITONE_CENTS),
        hz=440 * 2 ** ((plateau.pitch - 69) / 12),
        f0=melody.f0[frames],
        salience=melody.salience[frames],
        tuning=tuning,
    )
