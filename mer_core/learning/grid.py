"""Classes from ratings: the plane cut into nine equal squares (Xie et al., 4.2)."""

import numpy as np
from numpy.typing import ArrayLike

from mer_core.errors import ModelError

_VALENCE = ("negative", "neutral", "positive")
_AROUSAL = ("low", "medium", "high")
_MIDDLE_REACH = 1 / 3


def grid_labels(valence: ArrayLike, arousal: ArrayLike) -> list[str]:
    """A class such as `positive, high arousal` for each pair of values from -1 to 1.

    A value on a dividing line belongs to the middle.
    """
    return [
        f"{_VALENCE[column]}, {_AROUSAL[row]} arousal"
        for column, row in zip(
            _thirds(valence, "valence"), _thirds(arousal, "arousal"), strict=True
        )
    ]


def _thirds(ratings: ArrayLike, name: str) -> list[int]:
    values = np.asarray(ratings, dtype=np.float64)
    unusable = np.count_nonzero(~(np.abs(values) <= 1))
    if unusable:
        raise ModelError(
            f"The 3 by 3 grid needs every clip's {name} from -1 to 1, but it is missing or out of "
            f"range for {unusable} of {len(values)}. Choose a dataset whose clips are all rated."
        )
    return (1 + (values > _MIDDLE_REACH) - (values < -_MIDDLE_REACH)).tolist()
