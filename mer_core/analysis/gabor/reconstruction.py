"""Turn atoms back into sound."""

import cmath
import math

import numpy as np
import scipy.signal
from numba import njit

from mer_core.analysis.gabor.dictionary import REACH, envelope
from mer_core.analysis.gabor.passages import PRE_EMPHASIS, SAMPLE_RATE
from mer_core.analysis.gabor.pursuit import Expansion
from mer_core.audio.signal import Audio


def synthesise(atoms: np.ndarray, sample_count: int) -> np.ndarray:
    """The sum of the atoms, each times its weight: (sample_count,)."""
    samples = np.zeros(sample_count)
    for scale in np.unique(atoms["scale"]):
        _add_atoms(samples, atoms[atoms["scale"] == scale], envelope(int(scale)))
    return samples


def reconstruct(expansion: Expansion, *, atom_count: int) -> Audio:
    """A passage at 16 kHz from its first atoms, with the pre-emphasis undone."""
    emphasised = synthesise(expansion.atoms[:atom_count], expansion.sample_count)
    samples = scipy.signal.lfilter([1], [1, -PRE_EMPHASIS], emphasised)
    return Audio(samples.astype(np.float32), SAMPLE_RATE)


@njit(cache=True, nogil=True)
def _add_atoms(samples: np.ndarray, atoms: np.ndarray, shape: np.ndarray) -> None:
    for atom in atoms:
        start = int(atom["centre"] - REACH * atom["scale"])
        first = max(start, 0)
        angle = 2 * math.pi * atom["frequency"]
        wave = atom["weight"] * atom["phasor"] * cmath.exp(1j * angle * (first - atom["centre"]))
        turn = cmath.exp(1j * angle)
        for index in range(first, min(start + len(shape), len(samples))):
            samples[index] += shape[index - start] * wave.real
            wave *= turn
