"""The best path through the pitch candidates and silence, by dynamic programming."""

import numpy as np
from numba import njit

UNVOICED = -1
# Costs are in the unit of the evidence: one frame at twice the voicing threshold earns 1.
VOICING_COST = 3.0
JUMP_COST = 3.0
JUMP_CENTS = 150.0
OCTAVE_COST = 6.0


def best_path(cents: np.ndarray, evidence: np.ndarray) -> np.ndarray:
    """Each frame's slot, or UNVOICED, so that the summed evidence less the costs is greatest.

    A step of d cents costs JUMP_COST min(d / JUMP_CENTS, 1)² + OCTAVE_COST d / 1200. An unvoiced
    frame earns nothing, and starting or stopping costs VOICING_COST.
    """
    frames, slots = cents.shape
    # The last state is silence, so UNVOICED indexes it.
    origins = np.empty((frames, slots + 1), dtype=np.int8)
    path = np.empty(frames, dtype=np.int64)
    _search(cents, evidence, np.zeros(slots + 1), np.zeros(slots + 1), origins, path)
    return path


@njit(cache=True, nogil=True)
def _search(
    cents: np.ndarray,
    evidence: np.ndarray,
    totals: np.ndarray,
    before: np.ndarray,
    origins: np.ndarray,
    path: np.ndarray,
) -> None:
    frames, slots = cents.shape
    for frame in range(frames):
        totals, before = before, totals
        totals[UNVOICED], origins[frame, UNVOICED] = before[UNVOICED], UNVOICED
        for slot in range(slots):
            if before[slot] - VOICING_COST > totals[UNVOICED]:
                totals[UNVOICED], origins[frame, UNVOICED] = before[slot] - VOICING_COST, slot
            best, origin = before[UNVOICED] - VOICING_COST, UNVOICED
            for other in range(slots):
                step = abs(cents[frame, slot] - cents[max(frame - 1, 0), other])
                cost = JUMP_COST * min(step / JUMP_CENTS, 1.0) ** 2 + OCTAVE_COST / 1200 * step
                if before[other] - cost > best:
                    best, origin = before[other] - cost, other
            totals[slot], origins[frame, slot] = best + evidence[frame, slot], origin
    state = UNVOICED
    for slot in range(slots):
        if totals[slot] > totals[state]:
            state = slot
    for frame in range(frames - 1, -1, -1):
        path[frame] = state
        state = origins[frame, state]
