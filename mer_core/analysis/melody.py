"""The predominant melody, after Salamon and Gómez (2012)."""

import numpy as np

from mer_core.analysis.pitch import Melody, frame_count
from mer_core.analysis.tracking.peaks import frame_magnitudes, spectral_peaks
from mer_core.analysis.tracking.salience import harmonic_salience, pitch_candidates
from mer_core.analysis.tracking.selection import best_path


def predominant_melody(samples: np.ndarray) -> Melody:
    count = frame_count(len(samples))
    blocks = []
    for start in range(0, count, 256):
        peaks = spectral_peaks(frame_magnitudes(samples, range(start, min(start + 256, count))))
        weight = (peaks.amplitude * peaks.hz**2 / (peaks.hz**2 + 250**2)) ** 0.7
        blocks.append(pitch_candidates(harmonic_salience(peaks.hz, weight), peaks, weight))
    hz, salience, amplitude = np.concatenate(blocks, axis=1)
    score = salience / np.maximum(salience[:, :1], 1e-12)
    chosen = np.arange(count), best_path(1200 * np.log2(np.maximum(hz, 1)), score, 2.0, 2.0)
    voiced = salience[chosen] > 0.35 * np.percentile(salience[chosen], 80)
    return Melody(hz[chosen] * voiced, amplitude[chosen] * voiced)
