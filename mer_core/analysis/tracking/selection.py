"""The best path through the pitch candidates."""

import numpy as np
from numba import njit


@njit(cache=True, nogil=True)
def best_path(cents: np.ndarray, score: np.ndarray, jump: float, leap: float) -> np.ndarray:
    frames, slots = cents.shape
    origin = np.zeros((frames, slots), dtype=np.int8)
    total, before = np.zeros(slots), np.zeros(slots)
    for frame in range(frames):
        total, before = before, total
        for slot in range(slots):
            best = -np.inf
            for other in range(slots):
                step = abs(cents[frame, slot] - cents[max(frame - 1, 0), other])
                value = before[other] - jump * min(step / 150, 1.0) ** 2 - leap * step / 1200
                if value > best:
                    best, origin[frame, slot] = value, other
            total[slot] = best + score[frame, slot]
    path = np.zeros(frames, dtype=np.int64)
    path[-1] = np.argmax(total)
    for frame in range(frames - 1, 0, -1):
        path[frame - 1] = origin[frame, path[frame]]
    return path
