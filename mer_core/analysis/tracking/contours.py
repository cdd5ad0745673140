"""Contours: pitch candidates that continue one another from frame to frame."""

from typing import NamedTuple

import numpy as np
from numba import njit

from mer_core.analysis.tracking.salience import LOWEST_HZ, Candidates

# Enough for a vibrato of 200 cents at 8 Hz, which moves by up to 58 cents a frame.
LARGEST_STEP_CENTS = 80.0
# Each reach is in frames to either side. Means over 40 ms keep a vibrato; over 190 ms, a cycle
# of it, they do not.
JITTER_REACH = 3
CYCLE_REACH = 16
NOTE_REACH = 40
# A mean deviation of this much is fully voice-like. Twice as much is a change of note.
VOICE_CENTS = 10.0
# A note's quiet attack and release borrow this share of their salience from its body.
CONTEXT_SHARE = 0.5
_TINY = 1e-12


class ContourTraits(NamedTuple):
    """What its contour says of each candidate: each is (frames, CANDIDATES).

    `cents` lie above LOWEST_HZ, with jitter removed. `fluctuation` runs from 0 (a steady pitch)
    to 1 (as unsteady as a voice). `length` is the whole contour's, in frames.
    """

    cents: np.ndarray
    salience: np.ndarray
    clarity: np.ndarray
    fundamental: np.ndarray
    fluctuation: np.ndarray
    length: np.ndarray


class Contours:
    """Running means along contours. `labels` names the contour of each candidate."""

    def __init__(self, labels: np.ndarray) -> None:
        self._order = np.argsort(labels, axis=None, kind="stable")
        sizes = np.bincount(labels.ravel())
        self._bounds = np.concatenate([[0], np.cumsum(sizes)])
        self.length = sizes.astype(np.float32)[labels]

    def mean(self, values: np.ndarray, reach: int) -> np.ndarray:
        """The mean of each candidate and up to `reach` others to either side on its contour."""
        means = np.empty_like(values)
        _running_means(values.ravel(), self._order, self._bounds, reach, means.ravel())
        return means


def contour_traits(candidates: Candidates) -> ContourTraits:
    salience = candidates.salience
    cents = 1200 * np.log2(np.maximum(candidates.hz, 1) / LOWEST_HZ)
    contours = Contours(link_candidates(cents, salience))
    smooth = contours.mean(cents, JITTER_REACH)
    context = contours.mean(salience, NOTE_REACH) + _TINY
    deviation = np.minimum(np.abs(smooth - contours.mean(cents, CYCLE_REACH)), 2 * VOICE_CENTS)
    mean_deviation = contours.mean(deviation * salience, NOTE_REACH) / context
    return ContourTraits(
        # Adding back the smoothed remainder restores the depth that one mean takes from a vibrato.
        cents=smooth + contours.mean(cents - smooth, JITTER_REACH),
        salience=salience * (context / (salience + _TINY)) ** CONTEXT_SHARE,
        clarity=contours.mean(candidates.clarity, CYCLE_REACH),
        fundamental=contours.mean(candidates.fundamental, CYCLE_REACH),
        fluctuation=np.minimum(mean_deviation / VOICE_CENTS, 1),
        length=contours.length,
    )


def link_candidates(cents: np.ndarray, salience: np.ndarray) -> np.ndarray:
    """A contour's number for each candidate: (frames, slots).

    In slot order, each continues the nearest free candidate of the frame before, or starts anew.
    """
    labels = np.empty(cents.shape, dtype=np.int32)
    _link(cents, salience, np.empty(cents.shape[1], dtype=np.bool_), labels)
    return labels


@njit(cache=True, nogil=True)
def _link(cents: np.ndarray, salience: np.ndarray, free: np.ndarray, labels: np.ndarray) -> None:
    frames, slots = cents.shape
    count = 0
    for frame in range(frames):
        for slot in range(slots):
            free[slot] = frame > 0 and salience[frame - 1, slot] > 0
        for slot in range(slots):
            nearest, least = -1, LARGEST_STEP_CENTS
            for other in range(slots):
                step = abs(cents[frame, slot] - cents[frame - 1, other])
                if free[other] and step < least:
                    nearest, least = other, step
            if nearest >= 0 and salience[frame, slot] > 0:
                labels[frame, slot] = labels[frame - 1, nearest]
                free[nearest] = False
            else:
                labels[frame, slot] = count
                count += 1


@njit(cache=True, nogil=True)
def _running_means(
    values: np.ndarray, order: np.ndarray, bounds: np.ndarray, reach: int, means: np.ndarray
) -> None:
    for contour in range(len(bounds) - 1):
        first = last = bounds[contour]
        end = bounds[contour + 1]
        total = 0.0
        for position in range(bounds[contour], end):
            while last < min(position + reach + 1, end):
                total += values[order[last]]
                last += 1
            if first < position - reach:
                total -= values[order[first]]
                first += 1
            means[order[position]] = total / (last - first)
