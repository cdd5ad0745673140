"""The Karhunen-Loève (K-L) transform of each set of features (Lu et al., section III-D)."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from mer_core.learning.scaling import Scaling

# Of a standardised feature's variance. Below it an axis only holds rounding noise, as where one
# feature is the difference of two others.
_SMALLEST_VARIANCE = 1e-8


class KarhunenLoeve(TransformerMixin, BaseEstimator):
    """Standardise, then turn each set of columns onto the eigenvectors of its own covariance.

    `sets` lists the columns of each set, and None makes one set of all. NaN counts as the mean.
    After `fit`, the transform is `scaling_.apply(X) @ axes_`, by falling variance within a set.
    """

    def __init__(self, *, sets: Sequence[Sequence[int]] | None = None) -> None:
        self.sets = sets

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        values = validate_data(
            self, X, dtype=np.float64, ensure_all_finite="allow-nan", ensure_min_samples=2
        )
        sets = [range(values.shape[1])] if self.sets is None else self.sets
        columns = np.concatenate([np.asarray(each, dtype=np.int64) for each in sets])
        varying = Scaling.learn(values[:, columns])
        self.scaling_ = Scaling(columns[varying.columns], varying.means, varying.spreads)
        scaled = self.scaling_.apply(values).astype(np.float64)
        owners = np.repeat(np.arange(len(sets)), [len(each) for each in sets])[varying.columns]
        self.axes_ = block_diag(*(_axes(scaled[:, owners == each]) for each in np.unique(owners)))
        return self

    def transform(self, X: ArrayLike) -> np.ndarray:
        check_is_fitted(self)
        values = validate_data(
            self, X, dtype=np.float64, ensure_all_finite="allow-nan", reset=False
        )
        return self.scaling_.apply(values) @ self.axes_

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


def _axes(scaled: np.ndarray) -> np.ndarray:
    _, lengths, axes = np.linalg.svd(scaled - scaled.mean(axis=0), full_matrices=False)
    axes = axes[lengths**2 / len(scaled) > _SMALLEST_VARIANCE]
    # An eigenvector's sign is arbitrary, and would differ between linear algebra libraries.
    signs = np.sign(axes[np.arange(len(axes)), np.abs(axes).argmax(axis=1)])
    return axes.T * signs
