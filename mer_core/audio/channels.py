"""Fold channels together without losing the music."""

import numpy as np
from numpy.typing import NDArray

from mer_core.audio.signal import Samples

# A channel 30 dB below the loudest is an unused one.
_UNUSED_POWER_RATIO = 1e-3
# Wide stereo can correlate a little below zero; only a wiring fault goes this far.
_INVERTED_CORRELATION = -0.5


def centred_products(block: Samples) -> NDArray[np.float64]:
    """One block's part of the `products` below. A constant offset would hide the phase."""
    sums = (np.ones(len(block), dtype=np.float32) @ block).astype(np.float64)
    return block.T @ block - np.outer(sums, sums) / len(block)


def mono_weights(products: NDArray[np.float64]) -> Samples:
    """Weights of shape (channels,) that average the channels in use, in phase with each other.

    `products[i, j]` is the sum over time of channel i times channel j, each less its mean.
    """
    power = np.maximum(np.diag(products), 0)
    in_use = power >= _UNUSED_POWER_RATIO * power.max()
    # The first channel in use keeps its sign, so that a near tie in level cannot flip the mix.
    first = in_use.argmax()
    inverted = products[first] < _INVERTED_CORRELATION * np.sqrt(power * power[first])
    return (np.where(inverted, -1, 1) * in_use / in_use.sum()).astype(np.float32)
