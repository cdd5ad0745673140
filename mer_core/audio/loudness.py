"""Loudness as listeners hear it."""

import numpy as np
import pyloudnorm

from mer_core.audio.signal import Samples


def integrated_loudness(samples: Samples, sample_rate: int) -> float:
    """Gated, K-weighted loudness in LUFS (ITU-R BS.1770-4) of shape (n,) or (n, channels).

    Minus infinity for silence and for less than one gating block of 0.4 s.
    """
    meter = pyloudnorm.Meter(sample_rate)
    if len(samples) < meter.block_size * sample_rate:
        return -np.inf
    return float(meter.integrated_loudness(samples))
