"""Mo and Niu's adaptive time-frequency (ATF) features, of a clip and of each half second."""

from typing import TYPE_CHECKING

import numpy as np

from mer_core.analysis.adaptive_descriptors import MAP_FLOOR, Representation, describe
from mer_core.analysis.clip import ClipAnalysis
from mer_core.analysis.gabor.passages import (
    CELL_LENGTH,
    FRAME_LENGTH,
    FRAME_SECONDS,
    FREQUENCY_CELLS,
    cell_frequencies,
    counted_seconds,
)
from mer_core.features.family import Family
from mer_core.features.mo_columns import descriptor_columns

if TYPE_CHECKING:
    from mer_core.analysis.gabor.pursuit import Expansion

_CELLS_PER_FRAME = FRAME_LENGTH // CELL_LENGTH


def _map(expansion: "Expansion") -> np.ndarray:
    from mer_core.analysis.gabor.wigner import energy_map  # loads Numba

    return energy_map(expansion.atoms, expansion.sample_count)


def _whole(expansion: "Expansion", energy: np.ndarray) -> Representation:
    return Representation(
        expansion.atoms["coefficient"],
        expansion.explained,
        # Where no atom was chosen the music is quiet, not silent.
        np.maximum(energy, MAP_FLOOR * energy.mean()),
        cell_frequencies(),
        counted_seconds(expansion.sample_count),
    )


def _half_seconds(expansion: "Expansion") -> list[Representation]:
    """Each has its part of the map, and the atoms whose centres lie in it."""
    of_atoms = _map(expansion)
    whole = _whole(expansion, of_atoms)
    frames = np.minimum(expansion.atoms["centre"], expansion.sample_count - 1) // FRAME_LENGTH
    parts = []
    for frame, total in enumerate(expansion.frame_energies):
        cells = slice(frame * _CELLS_PER_FRAME, (frame + 1) * _CELLS_PER_FRAME)
        energy = whole.energy[cells]
        explained = min(of_atoms[cells].sum() / total, 1.0) if total else 0.0
        coefficients = whole.coefficients[frames == frame]
        seconds = min(FRAME_SECONDS, whole.seconds - frame * FRAME_SECONDS)
        parts.append(Representation(coefficients, explained, energy, whole.frequencies, seconds))
    return parts


def _clip_values(analysis: ClipAnalysis) -> np.ndarray:
    passages = analysis.atoms.expansions
    return np.mean([describe(_whole(each, _map(each))) for each in passages], axis=0)


def _frame_values(analysis: ClipAnalysis) -> np.ndarray:
    """Row i covers [0.5 i, 0.5 (i + 1)) s of the file."""
    empty_map = np.zeros((1, FREQUENCY_CELLS))
    silence = Representation(np.zeros(0), 0.0, empty_map, cell_frequencies(), FRAME_SECONDS)
    rows = np.tile(describe(silence), (analysis.atoms.frame_count, 1))
    for expansion in analysis.atoms.expansions:
        for frame, part in enumerate(_half_seconds(expansion), start=expansion.first_frame):
            rows[frame] = describe(part)
    return rows


MO_FAMILIES = (
    Family("mo-atf", 2, descriptor_columns("atf", "ATF", "Of the Gabor atoms"), _clip_values),
)
MO_FRAMES = Family(
    "mo-frames",
    3,
    descriptor_columns("atf_frame", "Half-second ATF", "Of the Gabor atoms in half a second"),
    _frame_values,
    windowed=True,
)
