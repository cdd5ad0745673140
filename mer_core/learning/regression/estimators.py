"""The three regressors of Xie, Kim and Park (2020), as scikit-learn estimators.

`X` is standardised, and is an array with a row for each song, or `Windows`. Either way `y`,
`groups` and the predictions have one entry a song: a model learns from every window, and predicts
their mean. Whatever is chosen is chosen on inner folds that keep songs and `groups` whole.
"""

from collections.abc import Iterator
from itertools import islice
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
from sklearn.neural_network import MLPRegressor
from sklearn.utils.validation import check_is_fitted, validate_data

from mer_core.learning.regression.components import (
    Path,
    column_means,
    pcr_path,
    pls_path,
    principal_components,
)
from mer_core.learning.regression.folds import inner_folds
from mer_core.learning.regression.windows import Windows

_BATCHES = 8
_LEARNING_RATE = 0.005
_PATIENCE = 8


class SongRegressor(MultiOutputMixin, RegressorMixin, BaseEstimator):
    random_state: int

    def fit(self, X: Any, y: Any, groups: np.ndarray | None = None) -> Self:
        if not isinstance(X, Windows):
            X, y = validate_data(self, X, y, dtype=np.float64, multi_output=True, y_numeric=True)
            X = Windows.of_songs(X)
        targets = np.asarray(y, dtype=np.float64)
        self.target_shape_ = targets.shape[1:]
        targets = targets.reshape(len(targets), -1)
        self.column_means_ = column_means(X)
        self.target_means_ = targets[X.songs].mean(axis=0)
        held_out = inner_folds(
            np.arange(len(targets)) if groups is None else groups, self.random_state
        )
        self._fit(X, targets - self.target_means_, held_out)
        return self

    def predict(self, X: Any) -> np.ndarray:
        predictions = self._predict(self._checked(X)) + self.target_means_
        return predictions.reshape(-1, *self.target_shape_)

    def _checked(self, X: Any) -> Windows:
        check_is_fitted(self)
        if isinstance(X, Windows):
            return X
        return Windows.of_songs(validate_data(self, X, dtype=np.float64, reset=False))

    def _project(self, windows: Windows, weights: np.ndarray) -> np.ndarray:
        return windows.times(weights) - self.column_means_ @ weights

    def _fit(self, windows: Windows, targets: np.ndarray, held_out: np.ndarray) -> None:
        """`targets` are centred, (songs, axes); `held_out` is (inner folds, songs)."""
        raise NotImplementedError

    def _predict(self, windows: Windows) -> np.ndarray:
        raise NotImplementedError


class ComponentRegressor(SongRegressor):
    """`n_components_` is, for each target, the number with the least error on the inner folds."""

    max_components: int

    def predict_each(self, X: Any) -> np.ndarray:
        """Shape (songs, components, targets): with 1, 2, 3... components."""
        windows = self._checked(X)
        count, columns, axes = self.path_.shape
        flat = self._project(windows, self.path_.transpose(1, 0, 2).reshape(columns, -1))
        return windows.song_means(flat).reshape(-1, count, axes) + self.target_means_

    def _fit(self, windows: Windows, targets: np.ndarray, held_out: np.ndarray) -> None:
        count = max(min(self.max_components, len(targets) - 1, windows.shape[1]), 1)
        path = self._path(windows, targets[windows.songs], held_out[:, windows.songs], count)
        errors = (windows.song_means(path.held_out) - targets[:, None]) ** 2
        self.path_ = path.coefficients
        self.n_components_ = errors.mean(axis=0).argmin(axis=0) + 1

    def _predict(self, windows: Windows) -> np.ndarray:
        chosen = self.path_[self.n_components_ - 1, :, np.arange(len(self.n_components_))]
        return windows.song_means(self._project(windows, chosen.T))

    def _path(
        self, windows: Windows, targets: np.ndarray, held_out: np.ndarray, count: int
    ) -> Path:
        raise NotImplementedError


class PrincipalComponentRegressor(ComponentRegressor):
    def __init__(self, *, max_components: int = 150, random_state: int = 0) -> None:
        self.max_components = max_components
        self.random_state = random_state

    def _path(
        self, windows: Windows, targets: np.ndarray, held_out: np.ndarray, count: int
    ) -> Path:
        return pcr_path(windows, targets, held_out, count=count, seed=self.random_state)


class PartialLeastSquaresRegressor(ComponentRegressor):
    def __init__(self, *, max_components: int = 20, random_state: int = 0) -> None:
        self.max_components = max_components
        self.random_state = random_state

    def _path(
        self, windows: Windows, targets: np.ndarray, held_out: np.ndarray, count: int
    ) -> Path:
        return pls_path(windows, targets, held_out, count=count)


class FeedForwardRegressor(SongRegressor):
    """For each target, one layer of tanh units and a linear output, on the principal components.

    One inner fold chooses the number of epochs, and the network is then trained on all songs.
    """

    def __init__(
        self,
        *,
        hidden_units: int = 30,
        max_components: int = 150,
        max_epochs: int = 100,
        random_state: int = 0,
    ) -> None:
        self.hidden_units = hidden_units
        self.max_components = max_components
        self.max_epochs = max_epochs
        self.random_state = random_state

    def _fit(self, windows: Windows, targets: np.ndarray, held_out: np.ndarray) -> None:
        directions, scores = principal_components(windows, self.max_components, self.random_state)
        # One scale for all, so that the weak components stay weak and are learnt last.
        scale = scores[:, 0].std() or 1.0
        self.directions_, inputs = directions / scale, scores / scale
        self.target_spreads_ = np.where(targets.std(axis=0) > 0, targets.std(axis=0), 1.0)
        self.networks_ = []
        for target in (targets / self.target_spreads_)[windows.songs].T:
            epochs = self.max_epochs
            if len(held_out):
                epochs = self._best_epochs(windows, inputs, target, held_out[0])
            *_, network = islice(self._epochs(inputs, target), epochs)
            self.networks_.append(network)

    def _predict(self, windows: Windows) -> np.ndarray:
        inputs = self._project(windows, self.directions_)
        outputs = np.column_stack([network.predict(inputs) for network in self.networks_])
        return windows.song_means(outputs) * self.target_spreads_

    def _best_epochs(
        self, windows: Windows, inputs: np.ndarray, target: np.ndarray, test: np.ndarray
    ) -> int:
        training = ~test[windows.songs]
        errors = []
        for network in self._epochs(inputs[training], target[training]):
            errors.append((windows.song_means(network.predict(inputs) - target)[test] ** 2).mean())
            if len(errors) - np.argmin(errors) > _PATIENCE:
                break
        return int(np.argmin(errors)) + 1

    def _epochs(self, inputs: np.ndarray, target: np.ndarray) -> Iterator[MLPRegressor]:
        """The same network, after each epoch."""
        network = MLPRegressor(
            hidden_layer_sizes=(self.hidden_units,),
            activation="tanh",
            batch_size=-(-len(inputs) // _BATCHES),
            learning_rate_init=_LEARNING_RATE,
            random_state=np.random.RandomState(self.random_state),
        )
        for _ in range(self.max_epochs):
            yield network.partial_fit(inputs, target)
