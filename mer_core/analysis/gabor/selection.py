"""Orthogonal matching pursuit with local solves (Mo and Niu, Algorithm 1)."""

import math
from collections.abc import Sequence

import numpy as np
from numba import njit

from mer_core.analysis.gabor.correlations import (
    Correlations,
    correlate_all,
    locate,
    strongest_cell,
    subtract,
)
from mer_core.analysis.gabor.dictionary import ATOM, SCALES, inner_product, overlaps

# Atoms whose inner product with the new one can reach this size are solved for with it.
LEAST_OVERLAP = 0.05
# Smaller changes of a weight are not made. In units of the signal's RMS, where a clip's last
# coefficient is about 3.
TOLERANCE = 0.02
# Any change that is made must reach its own atom's correlation, or later solves would repeat it.
_PATCH_TOLERANCE = TOLERANCE / 2
# Keeps a solve bounded where the atoms are nearly dependent.
_RIDGE = 1e-6
# A step may choose an atom again, and then adds none.
_STEPS_PER_ATOM = 2


def pursue(
    samples: np.ndarray,
    *,
    share: float,
    most_atoms: int,
    scales: Sequence[int] = SCALES,
    least_overlap: float = LEAST_OVERLAP,
) -> tuple[np.ndarray, float]:
    """Atoms in the order of selection, as `ATOM` records, and the share of energy they explain.

    It stops at `share`, or at `most_atoms`. With `least_overlap` 0, each step solves for every
    atom, as the paper does.
    """
    level = math.sqrt(np.square(samples, dtype=np.float64).mean())
    if level == 0:
        return np.zeros(0, ATOM), 0.0
    table = correlate_all(samples / level, scales)
    atoms = np.zeros(most_atoms, ATOM)
    count, energy = _select(table, atoms, float(share * len(samples)), float(least_overlap))
    atoms = atoms[:count].copy()
    atoms["coefficient"] *= level
    atoms["weight"] *= level
    return atoms, min(energy / len(samples), 1.0)


@njit(cache=True, nogil=True)
def _select(
    table: Correlations, atoms: np.ndarray, target: float, least_overlap: float
) -> tuple[int, float]:
    cells = np.empty(len(atoms), np.int64)
    # The phase of each atom, as a unit vector in the plane of its cell's cosine and sine.
    directions = np.empty(len(atoms), np.complex128)
    neighbours = np.empty(len(atoms), np.int64)
    count, explained = 0, 0.0
    for _ in range(_STEPS_PER_ATOM * len(atoms)):
        if count == len(atoms) or explained >= target:
            break
        cell = strongest_cell(table)
        product = complex(table.cosine[cell], table.sine[cell])
        if abs(product) <= TOLERANCE:
            break
        atom = atoms[count]
        cosine_gain, sine_gain = locate(table, cell, atom)
        direction = product / abs(product)
        atom["phasor"] = complex(direction.real * cosine_gain, direction.imag * sine_gain)

        chosen, size = count, 0
        for index in range(count):
            if overlaps(atoms[index], atom, least_overlap):
                neighbours[size] = index
                size += 1
                if cells[index] == cell:
                    chosen = index
        if chosen == count:
            atom["coefficient"] = abs(product)
            cells[count], directions[count], neighbours[size] = cell, direction, count
            count += 1
            size += 1
        else:
            # Later atoms have moved the best phase of an earlier one, which takes up the change.
            subtract(table, atom, abs(product), _PATCH_TOLERANCE)
            explained += abs(product) ** 2
            merged = atoms[chosen]["weight"] * directions[chosen] + product
            direction = directions[chosen] = np.exp(1j * np.angle(merged))
            atoms[chosen]["weight"] = abs(merged)
            atoms[chosen]["phasor"] = complex(
                direction.real * cosine_gain, direction.imag * sine_gain
            )
        explained += _project(table, atoms, cells, directions, neighbours[:size])
    return count, explained


@njit(cache=True, nogil=True)
def _project(
    table: Correlations,
    atoms: np.ndarray,
    cells: np.ndarray,
    directions: np.ndarray,
    members: np.ndarray,
) -> float:
    """Make the residual orthogonal to the `members`. Returns the energy that this takes from it."""
    gram = np.empty((len(members), len(members)))
    products = np.empty(len(members))
    for row, member in enumerate(members):
        cell, direction = cells[member], directions[member]
        products[row] = direction.real * table.cosine[cell] + direction.imag * table.sine[cell]
        gram[row, row] = 1 + _RIDGE
        for column in range(row):
            product = inner_product(atoms[member], atoms[members[column]])
            gram[row, column] = gram[column, row] = product
    changes = np.linalg.solve(gram, products)
    for row, member in enumerate(members):
        if abs(changes[row]) > TOLERANCE:
            atoms[member]["weight"] += changes[row]
            subtract(table, atoms[member], changes[row], _PATCH_TOLERANCE)
    return (changes * products).sum()
