"""Faults that make a clip not worth a listener's time."""

import numpy as np

from mer_core.audio.decode import SHORT_CLIP_SECONDS
from mer_core.audio.signal import Samples

FLAGS = {
    "silence": "Long silence",
    "clipping": "Clipping",
    "quiet": "Too quiet",
    "short": "Too little sound",
}

_FRAME_SECONDS = 0.05
_LOUD_PERCENTILE = 95
_SILENCE_BELOW_LOUD_DB = 45
_LONG_SILENCE_SECONDS = 3.0
_QUIET_DB = -45
_FULL_SCALE = 0.98
_CLIPPED_SHARE = 0.03
_FLAT_TOLERANCE = 1e-4


def quality_flags(channels: Samples, sample_rate: int) -> tuple[str, ...]:
    """The keys of `FLAGS` that apply to samples of shape (n, channels), with full scale at 1.

    Levels are RMS over frames of 50 ms. The loud level is their 95th percentile, and a frame
    is silent when it is 45 dB or more below that.
    """
    power = _frame_power(channels, sample_rate)
    loud = np.percentile(power, _LOUD_PERCENTILE)
    silent = power <= loud * 10 ** (-_SILENCE_BELOW_LOUD_DB / 10)
    seconds = len(channels) / sample_rate
    found = {
        "silence": _longest_run(silent) * _FRAME_SECONDS >= _LONG_SILENCE_SECONDS,
        "clipping": max(map(_clipped_share, channels.T)) >= _CLIPPED_SHARE,
        "quiet": loud < 10 ** (_QUIET_DB / 10),
        "short": seconds * (1 - silent.mean()) < SHORT_CLIP_SECONDS,
    }
    return tuple(flag for flag in FLAGS if found[flag])


def _frame_power(channels: Samples, sample_rate: int) -> np.ndarray:
    """Variance, not mean square, so that a constant offset does not pass for sound."""
    length = round(_FRAME_SECONDS * sample_rate)
    whole = len(channels) // length * length
    return np.mean([each[:whole].reshape(-1, length).var(axis=1) for each in channels.T], axis=0)


def _longest_run(marked: np.ndarray) -> int:
    breaks = np.flatnonzero(np.concatenate([[True], ~marked, [True]]))
    return int(np.diff(breaks).max()) - 1


def _clipped_share(samples: Samples) -> float:
    """The share of samples at full scale, or in flat tops where the level was lowered later."""
    size = np.abs(samples)
    at_peak = size > size.max() * (1 - _FLAT_TOLERANCE)
    flat = at_peak[:-2] & at_peak[1:-1] & at_peak[2:]
    return max(np.count_nonzero(size >= _FULL_SCALE), np.count_nonzero(flat)) / len(samples)
