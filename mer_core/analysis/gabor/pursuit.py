"""Decompose a clip into Gabor atoms (Mo and Niu, 4.4 and 5.1)."""

from dataclasses import dataclass

import numpy as np

from mer_core.analysis.gabor.passages import (
    FRAME_LENGTH,
    TARGET_SHARE,
    Passage,
    atom_limit,
    frame_count,
    passages,
)
from mer_core.analysis.gabor.selection import pursue
from mer_core.audio.signal import Audio


@dataclass(frozen=True, eq=False)
class Expansion:
    """One passage as a sum of `atoms`: `ATOM` records in the order of selection.

    Their centres count from the passage's start. `explained` is their share of its energy, and
    `frame_energies` the energy of each of its half seconds, both after pre-emphasis.
    """

    first_frame: int
    sample_count: int
    atoms: np.ndarray
    explained: float
    frame_energies: np.ndarray


@dataclass(frozen=True, eq=False)
class Decomposition:
    """At least one expansion, in order of time. They leave out only digital silence."""

    expansions: tuple[Expansion, ...]
    frame_count: int


def decompose(audio: Audio) -> Decomposition:
    expansions = tuple(_expand(passage) for passage in passages(audio))
    return Decomposition(expansions, frame_count(audio))


def _expand(passage: Passage) -> Expansion:
    samples = passage.samples
    atoms, explained = pursue(samples, share=TARGET_SHARE, most_atoms=atom_limit(len(samples)))
    starts = np.arange(0, len(samples), FRAME_LENGTH)
    energies = np.add.reduceat(np.square(samples, dtype=np.float64), starts)
    return Expansion(passage.first_frame, len(samples), atoms, explained, energies)
