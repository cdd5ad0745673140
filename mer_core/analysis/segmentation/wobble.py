"""Take vibrato out of a pitch contour, and tremolo out of a level."""

import numpy as np
from numba import njit

from mer_core.analysis.pitch import HOP_SECONDS
from mer_core.analysis.segmentation.phrases import true_runs

# Half a cycle at 4 to 8 Hz, with room for an uneven one.
SHORTEST_SWING_FRAMES = round(0.045 / HOP_SECONDS)
LONGEST_SWING_FRAMES = round(0.15 / HOP_SECONDS)
LEAST_SWINGS = 3
# Neighbouring swings of one oscillation are about equally wide.
LEAST_SWING_RATIO = 0.5
# RMS distance from half a cosine, over the swing. Steps between level notes lie further off.
MOST_SHAPE_ERROR = 0.13
UNFINISHED_SWING_REACH = 1.2  # times the amplitude


def find_wobbles(contour: np.ndarray, *, narrowest: float, widest: float) -> list[np.ndarray]:
    """The frames of the crests and troughs of each smooth oscillation at about 4 to 8 Hz.

    `narrowest` and `widest` bound a swing from crest to trough, in the contour's unit.
    """
    turns = turning_points(contour, narrowest)
    if len(turns) <= LEAST_SWINGS:
        return []
    frames, swings = np.diff(turns), np.abs(np.diff(contour[turns]))
    smooth = (
        (frames >= SHORTEST_SWING_FRAMES)
        & (frames <= LONGEST_SWING_FRAMES)
        & (swings <= widest)
        & (_shape_errors(contour, turns) <= MOST_SHAPE_ERROR)
    )
    ratios = swings[1:] / swings[:-1]
    linked = smooth[1:] & smooth[:-1] & (np.minimum(ratios, 1 / ratios) >= LEAST_SWING_RATIO)
    return [
        turns[first : last + 2]
        for first, last in true_runs(linked)
        if last - first + 1 >= LEAST_SWINGS
    ]


def centre_line(contour: np.ndarray, wobbles: list[np.ndarray]) -> np.ndarray:
    """The contour, with each wobble replaced by a line through the middles of its swings."""
    centre = contour.copy()
    for turns in wobbles:
        heights = contour[turns]
        middles = (heights[1:] + heights[:-1]) / 2
        frames = np.arange(turns[0], turns[-1] + 1)
        centre[frames] = np.interp(frames, (turns[1:] + turns[:-1]) / 2, middles)
        # The unfinished swings at either end belong to the wobble while they stay in its range.
        before = centre[: turns[0]][::-1][:LONGEST_SWING_FRAMES]
        after = centre[turns[-1] + 1 :][:LONGEST_SWING_FRAMES]
        for beyond, middle, height in (
            (before, middles[0], heights[0]),
            (after, middles[-1], heights[-1]),
        ):
            inside = np.abs(beyond - middle) <= UNFINISHED_SWING_REACH * abs(height - middle)
            beyond[np.logical_and.accumulate(inside)] = middle
    return centre


@njit(cache=True, nogil=True)
def turning_points(contour: np.ndarray, least_swing: float) -> np.ndarray:
    """Alternate crests and troughs, each at least `least_swing` from the one before."""
    turns = np.empty(len(contour) + 1, dtype=np.int64)
    count = highest = lowest = direction = 0
    for frame in range(len(contour)):
        if contour[frame] > contour[highest]:
            highest = frame
        if contour[frame] < contour[lowest]:
            lowest = frame
        if direction >= 0 and contour[highest] - contour[frame] >= least_swing:
            turns[count], lowest, direction = highest, frame, -1
            count += 1
        elif direction <= 0 and contour[frame] - contour[lowest] >= least_swing:
            turns[count], highest, direction = lowest, frame, 1
            count += 1
    turns[count] = highest if direction > 0 else lowest
    return turns[: count + 1]


def _shape_errors(contour: np.ndarray, turns: np.ndarray) -> np.ndarray:
    """Each swing's RMS distance from half a cosine, as a share of the swing."""
    frames = np.arange(turns[0], turns[-1])
    lengths = np.diff(turns)
    swing = np.repeat(np.arange(len(lengths)), lengths)
    heights = contour[turns]
    risen = (contour[frames] - heights[swing]) / np.diff(heights)[swing]
    cosine = (1 - np.cos(np.pi * (frames - turns[swing]) / lengths[swing])) / 2
    return np.sqrt(np.bincount(swing, (risen - cosine) ** 2) / lengths)
