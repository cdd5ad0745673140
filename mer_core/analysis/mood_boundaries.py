"""Cut a piece into passages that each keep one mood (Lu et al., section V)."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.ndimage import uniform_filter1d

from mer_core.analysis.mood_changes import (
    SHORTEST_SECONDS,
    TimbreSums,
    change_confidence,
    confidence_peaks,
    outline_changes,
)
from mer_core.analysis.mood_frames import FRAME_RATE, MoodFrames

# A shorter silence is a rest, and part of the music.
SILENCE_SECONDS = 2
# Silence lies this far below full scale, kept within a range below the piece's loudest second.
SILENCE_DB = -55
SILENCE_RANGE_DB = (-55, -35)
# What a boundary must gain, in log likelihood of the timbre, with a second counting as one draw.
BOUNDARY_COST = 25
# How many earlier candidates a passage may start from, beside the starts that they chose.
_LOOK_BACK = 40
# Steps to the places that count as near one.
_NEARBY = np.arange(-2, 3)


@dataclass(frozen=True)
class Passage:
    """`sounds` are the spans (start, end) of it that are not silence. All are in seconds.

    Silence belongs to the passage before it, or else to the first.
    """

    start: float
    end: float
    sounds: tuple[tuple[float, float], ...]


def find_passages(frames: MoodFrames, *, duration: float) -> list[Passage]:
    """Passages that cover 0 to `duration` s. If there are several, each has 16 s of sound."""
    runs = _sounding_runs(frames)
    kept = np.concatenate([np.arange(start, end) for start, end in runs])
    joints = np.cumsum([0, *np.diff(runs).ravel()])
    cuts = kept[_cuts(frames[kept], joints)]
    # The last frame also stands for the few samples after it.
    times = np.append(np.arange(len(frames)) / FRAME_RATE, duration)
    passages = []
    for start, end in pairwise([0, *cuts, len(frames)]):
        inside = times[runs.clip(start, end)].tolist()
        sounds = tuple((first, last) for first, last in inside if last > first)
        passages.append(Passage(float(times[start]), float(times[end]), sounds))
    return passages


def _sounding_runs(frames: MoodFrames) -> np.ndarray:
    """The first frame and the end of each stretch between silences: (runs, 2)."""
    loudest = uniform_filter1d(frames.power, round(FRAME_RATE)).max()
    limits = loudest * 10 ** (np.array(SILENCE_RANGE_DB) / 10)
    quiet = frames.power < np.clip(10 ** (SILENCE_DB / 10), *limits)
    gaps = np.flatnonzero(np.diff(quiet, prepend=False, append=False)).reshape(-1, 2)
    gaps = gaps[gaps[:, 1] - gaps[:, 0] >= SILENCE_SECONDS * FRAME_RATE]
    runs = np.concatenate([[0], gaps.ravel(), [len(frames)]]).reshape(-1, 2)
    # A click in a silence is no music, unless the piece has nothing longer.
    lengths = runs[:, 1] - runs[:, 0]
    return runs[lengths >= min(FRAME_RATE / 2, lengths.max())]


def _cuts(frames: MoodFrames, joints: np.ndarray) -> np.ndarray:
    """The frames at which new passages start. Silences were taken out at the `joints`."""
    edges = np.unique(
        np.concatenate(
            [
                np.linspace(start, end, max(round((end - start) / FRAME_RATE), 1) + 1).round()
                for start, end in pairwise(joints)
            ]
        )
    ).astype(int)
    if len(frames) < 2 * SHORTEST_SECONDS * FRAME_RATE:
        return edges[:0]
    timbre = TimbreSums.of(frames, edges)
    confidence = change_confidence(frames, edges, timbre)
    changes = np.union1d(outline_changes(frames, edges), confidence_peaks(confidence))
    silences = np.searchsorted(edges, joints)

    def best_of(places: np.ndarray) -> np.ndarray:
        # A change near a silence is taken to lie at it.
        clear = np.setdiff1d(places, np.add.outer(silences, _NEARBY))
        return _best_places(np.union1d(clear, silences), edges, timbre)

    # A candidate may be a second off, and an extra passage then pays just to hold that second.
    return edges[best_of(np.add.outer(best_of(changes), _NEARBY))]


def _best_places(candidates: np.ndarray, edges: np.ndarray, timbre: TimbreSums) -> np.ndarray:
    """The candidates that minimise Σ (seconds × ½ log det C + cost) over the passages.

    C is the covariance of a passage's timbre. `candidates` includes both ends, and the result
    neither. Dynamic programming, with a bounded look back so that time grows in line with length.
    """
    seconds = edges[candidates] / FRAME_RATE
    far_enough = np.searchsorted(
        edges[candidates], edges[candidates] - SHORTEST_SECONDS * FRAME_RATE, side="right"
    )
    totals = np.where(seconds > 0, np.inf, 0)
    origins = np.zeros(len(candidates), dtype=int)
    for end in np.flatnonzero(far_enough):
        recent = np.arange(max(far_enough[end] - _LOOK_BACK, 0), far_enough[end])
        starts = np.union1d(recent, origins[recent])
        _, covariances = timbre.gaussians(candidates[starts], candidates[[end]])
        misfit = (seconds[end] - seconds[starts]) * np.linalg.slogdet(covariances)[1] / 2
        options = totals[starts] + misfit + BOUNDARY_COST
        totals[end], origins[end] = options.min(), starts[options.argmin()]
    places = []
    position = len(candidates) - 1
    while position := origins[position]:
        places.append(int(candidates[position]))
    return np.array(places[::-1], dtype=int)
