"""Cut an unbroken contour where its pitch moves from one level to another."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numba import njit

from mer_core.analysis.pitch import HOP_SECONDS

# Pitches here are in semitones.
LEVEL_STEP = 0.2
# A frame further off than this is a glide or an error, however far.
MOST_FRAME_COST = 1.0
# In semitones × frames: low enough that a semitone held for 60 ms pays for two changes.
CHANGE_COST = 3.0
LEAST_INTERVAL = 0.6
# A plateau that wavers must lie further from its neighbour, or it is a scoop or an overshoot.
INTERVAL_PER_SPREAD = 2.0
MOST_EXTRA_INTERVAL = 0.8
# Within this distance, plus the note's spread, a frame is on its note.
ON_NOTE = 0.3
# A plateau this long is a note even if it wavers. A shorter one must stand still.
SURE_FRAMES = round(0.15 / HOP_SECONDS)
SURE_RANGE = 0.7
STILL_FRAMES = round(0.04 / HOP_SECONDS)
STILL_RANGE = 0.15


@dataclass(frozen=True)
class Plateau:
    """Frames `start` to `stop` are one note, whose steady part has the MIDI number `pitch`.

    `spread` is the narrowest range of pitch that holds half of its frames.
    """

    start: int
    stop: int
    pitch: float
    spread: float


def find_plateaus(pitch: np.ndarray) -> list[Plateau]:
    """Plateaus that cover a contour of unrounded MIDI numbers, from which vibrato is removed.

    What lies between two steady parts is a glide, and belongs to the later one.
    """
    edges = [0, *np.flatnonzero(np.diff(fit_levels(pitch))) + 1, len(pitch)]
    levels = [_plateau(pitch, start, stop) for start, stop in pairwise(edges)]
    held = [level for level in _join_unisons(pitch, levels) if _is_held(pitch, level)]
    plateaus = _join_unisons(pitch, held) or [_plateau(pitch, 0, len(pitch))]
    cuts = [0, *(_departure(pitch, *pair) for pair in pairwise(plateaus)), len(pitch)]
    return [
        replace(plateau, start=start, stop=stop)
        for plateau, (start, stop) in zip(plateaus, pairwise(cuts), strict=True)
    ]


@njit(cache=True, nogil=True)
def fit_levels(pitch: np.ndarray) -> np.ndarray:
    """The steps s that minimise Σ min(|pitch - s|, MOST_FRAME_COST) + CHANGE_COST × changes.

    s is a multiple of LEVEL_STEP above the lowest pitch. Viterbi's algorithm, in linear memory.
    """
    lowest = highest = pitch[0]
    for value in pitch:
        lowest, highest = min(lowest, value), max(highest, value)
    costs = np.zeros(int((highest - lowest) / LEVEL_STEP) + 2)
    entered = np.zeros(len(costs), dtype=np.int64)
    best_entered = np.zeros(len(pitch), dtype=np.int64)
    levels = np.zeros(len(pitch))
    least = 0.0
    for frame in range(len(pitch)):
        changed, least = least + CHANGE_COST, np.inf
        for state in range(len(costs)):
            if changed < costs[state]:
                costs[state], entered[state] = changed, frame
            level = lowest + state * LEVEL_STEP
            costs[state] += min(abs(pitch[frame] - level), MOST_FRAME_COST)
            if costs[state] < least:
                least, levels[frame], best_entered[frame] = costs[state], level, entered[state]
    last = len(pitch) - 1
    while last >= 0:
        for frame in range(best_entered[last], last):
            levels[frame] = levels[last]
        last = best_entered[last] - 1
    return levels


def _plateau(pitch: np.ndarray, start: int, stop: int) -> Plateau:
    # A median that is one of the values, so that some frame is always on the note.
    ordered = np.sort(pitch[start:stop])
    half = len(ordered) // 2
    spread = (ordered[half:] - ordered[: len(ordered) - half]).min()
    return Plateau(start, stop, float(ordered[half]), float(spread))


def _is_held(pitch: np.ndarray, plateau: Plateau) -> bool:
    ordered = np.sort(pitch[plateau.start : plateau.stop])
    return any(
        (ordered[frames:] - ordered[:-frames] <= width).any()
        for frames, width in ((STILL_FRAMES, STILL_RANGE), (SURE_FRAMES, SURE_RANGE))
    )


def _is_unison(earlier: Plateau, later: Plateau) -> bool:
    shorter = min(earlier, later, key=lambda plateau: plateau.stop - plateau.start)
    extra = min(INTERVAL_PER_SPREAD * shorter.spread, MOST_EXTRA_INTERVAL)
    return abs(earlier.pitch - later.pitch) < LEAST_INTERVAL + extra


def _join_unisons(pitch: np.ndarray, plateaus: list[Plateau]) -> list[Plateau]:
    joined: list[Plateau] = []
    for plateau in plateaus:
        while joined and _is_unison(joined[-1], plateau):
            plateau = _plateau(pitch, joined.pop().start, plateau.stop)
        joined.append(plateau)
    return joined


def _departure(pitch: np.ndarray, earlier: Plateau, later: Plateau) -> int:
    """The frame from which the contour has left the earlier note for the later one."""
    towards = np.sign(later.pitch - earlier.pitch) * (
        pitch[earlier.start : later.start] - earlier.pitch
    )
    on_note = towards <= ON_NOTE + earlier.spread
    return later.start - int(np.argmax(on_note[::-1]))
