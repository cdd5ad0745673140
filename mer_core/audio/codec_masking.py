"""Hide what tells one codec or sample rate from another."""

from functools import lru_cache

import numpy as np

from mer_core.audio.signal import Audio, Samples

# Encoders each cut the treble at their own frequency, nearly all of them above half of this.
_NARROW_RATE = 16_000
# Some 50 dB under music at the common loudness. It fills the holes that encoders leave.
_NOISE_DB = -70


def mask_codec(audio: Audio) -> Audio:
    """The sound up to 8 kHz, over a faint noise that is always the same."""
    samples = audio.resampled(_NARROW_RATE).resampled(audio.sample_rate).samples
    return Audio(samples + _noise(len(samples)), audio.sample_rate)


@lru_cache(maxsize=2)
def _noise(length: int) -> Samples:
    # RandomState's stream is frozen, so the features stay the same after an upgrade.
    return np.random.RandomState(0).normal(0, 10 ** (_NOISE_DB / 20), length).astype(np.float32)
