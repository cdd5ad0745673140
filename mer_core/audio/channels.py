"""Fold channels together without losing the music."""

import numpy as np
from numpy.typing import NDArray

from mer_core.audio.signal import Samples

# A channel 30 dB below the loudest is an unused one.
_UNUSED_POWER_RATIO = 1e-3
# Wide stereo can correlate a little below zero; only a wiring fault goes this far.
_INVERTED_CORRELATION = -0.5


def mono_weights(products: NDArray[np.float64]) -> Samples:
    """Weights of shape (channels,) that average the channels in use, in phase with each other.

    `products[i, j]` is the sum over time of channel i times channel j.
    """
    power = np.diag(products)
    in_use = power >= _UNUSED_POWER_RATIO * power.max()
    # The first channel in use keeps its sign, so that a near tie in level cannot flip the mix.
    first = in_use.argmax()
    inverted = products[first] < _INVERTED_CORRELATION * np.sqrt(power * power[first])
    return (np.where(inverted, -1, 1) * in_use / in_use.sum()).astype(np.float32)
