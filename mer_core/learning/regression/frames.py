"""How the moments of a curve line up with the rows of the frame family."""

import numpy as np

from mer_core.learning.regression.settings import FRAME_SECONDS


def frames_heard(times: np.ndarray) -> np.ndarray:
    """For each time in seconds, the row that was heard last: 15.0 s is row 29, [14.5, 15).

    Times count from the start of the clip, wherever the curve itself starts.
    """
    return np.maximum(np.ceil(np.round(times / FRAME_SECONDS, 6)).astype(np.int64) - 1, 0)
