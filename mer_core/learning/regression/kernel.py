"""Kernel ridge regression, as a scikit-learn estimator that takes what the others take."""

import numpy as np
from scipy.linalg import solve
from sklearn.metrics.pairwise import euclidean_distances

from mer_core.learning.regression.estimators import SongRegressor
from mer_core.learning.regression.windows import Windows

_PENALTIES = np.array([0.03, 0.1, 0.3, 1, 3])
# In units of the total variance. The mean squared distance between two songs is 2.
_KERNEL_WIDTH = 4.0


class KernelRidgeRegressor(SongRegressor):
    """k(a, b) = exp(-|a - b|² / (4 × total variance)), between songs' means over their windows.

    `penalties_` is, for each target, the ridge with the least error on the inner folds.
    """

    def __init__(self, *, random_state: int = 0) -> None:
        self.random_state = random_state

    def _fit(self, windows: Windows, targets: np.ndarray, held_out: np.ndarray) -> None:
        self.songs_ = _song_rows(windows)
        self.width_ = _KERNEL_WIDTH * float(self.songs_.var(axis=0).sum()) or 1.0
        kernel = self._kernel(self.songs_)
        errors = np.zeros((len(_PENALTIES), targets.shape[1]))
        for test in held_out:
            training, testing = kernel[~test][:, ~test], kernel[test][:, ~test]
            for error, penalty in zip(errors, _PENALTIES, strict=True):
                predicted = testing @ _weights(training, targets[~test], penalty)
                error += ((predicted - targets[test]) ** 2).sum(axis=0)
        self.penalties_ = _PENALTIES[errors.argmin(axis=0)]
        self.weights_ = np.column_stack(
            [_weights(kernel, *each) for each in zip(targets.T, self.penalties_, strict=True)]
        )

    def _predict(self, windows: Windows) -> np.ndarray:
        return self._kernel(_song_rows(windows)) @ self.weights_

    def _kernel(self, songs: np.ndarray) -> np.ndarray:
        return np.exp(-euclidean_distances(songs, self.songs_, squared=True) / self.width_)


def _song_rows(windows: Windows) -> np.ndarray:
    means = np.array([song.mean(axis=0) for song in windows.by_song()])
    return np.hstack([means, windows.steady], dtype=np.float64)


def _weights(kernel: np.ndarray, targets: np.ndarray, penalty: float) -> np.ndarray:
    return solve(kernel + penalty * np.eye(len(kernel)), targets, assume_a="pos")
