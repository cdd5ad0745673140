"""The singing voice and its accompaniment, parted by a soft mask that follows the melody."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import istft, stft

from mer_core.analysis.pitch import SAMPLE_RATE, Melody

FRAME_LENGTH = 2048
PARTIAL_WIDTH_HZ = 25.0


@dataclass(frozen=True, eq=False)
class Separation:
    """Two signals as long as the mix, which add up to it."""

    voice: np.ndarray
    accompaniment: np.ndarray


def separate_voice(samples: np.ndarray, melody: Melody) -> Separation:
    """Keep what lies near the melody's harmonics as the voice."""
    overlap = 3 * FRAME_LENGTH // 4
    hz, times, spectra = stft(samples, SAMPLE_RATE, nperseg=FRAME_LENGTH, noverlap=overlap)
    f0 = melody.f0[np.minimum(np.searchsorted(melody.times, times), len(melody.f0) - 1)]
    spacing = np.maximum(f0, 1)
    distance = hz[:, None] - np.maximum(np.round(hz[:, None] / spacing), 1) * spacing
    spectra *= (f0 > 0) / (1 + (distance / PARTIAL_WIDTH_HZ) ** 4)
    voice = istft(spectra, nperseg=FRAME_LENGTH, noverlap=overlap)[1][: len(samples)]
    return Separation(voice, samples - voice)
