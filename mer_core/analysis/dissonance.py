"""Sensory dissonance: the beating between the components of each spectrum."""

from collections.abc import Callable

import numpy as np
import scipy.fft

from mer_core.analysis.spectra import Spectrogram, floored
from mer_core.analysis.waveform import sample_blocks

PEAK_COUNT = 32
_TONAL_RATIO = 2
_SURROUNDING_BINS = np.arange(-12, 13)
_SEMITONE_EDGES_HZ = 30 * 2 ** (np.arange(102) / 12)
ROUGHEST_HZ = 70
_ROUGHNESS_BLOCK = 4096
_ROUGHNESS_BAND_BINS = 64  # 345 Hz
_ROUGHNESS_BANDS = 16

Curve = Callable[[np.ndarray, np.ndarray], np.ndarray]


def sethares_curve(first_hz: np.ndarray, second_hz: np.ndarray) -> np.ndarray:
    """exp(-3.5 x) - exp(-5.75 x), x = 0.24 Δf / (0.021 f_low + 19) (Sethares 1993)."""
    gap = 0.24 * np.abs(first_hz - second_hz) / (0.021 * np.minimum(first_hz, second_hz) + 19)
    gap = np.minimum(gap, 8)  # long since zero, and clear of slow subnormal numbers
    return np.exp(-3.5 * gap) - np.exp(-5.75 * gap)


def hutchinson_knopoff_curve(first_hz: np.ndarray, second_hz: np.ndarray) -> np.ndarray:
    """(4 y exp(1 - 4 y))², y = Δf / (1.72 f_mean^0.65) up to 1.2 (Hutchinson and Knopoff 1978)."""
    gap = np.abs(first_hz - second_hz) / (1.72 * np.maximum((first_hz + second_hz) / 2, 1) ** 0.65)
    gap = np.where(gap < 1.2, gap, 0)
    return (4 * gap * np.exp(1 - 4 * gap)) ** 2


def strongest_peaks(spectrogram: Spectrogram) -> tuple[np.ndarray, np.ndarray]:
    """Hz and magnitude of the highest local maxima, by frequency: each (frames, PEAK_COUNT).

    Where a frame has too few, the rest are at the floor.
    """
    magnitude = spectrogram.magnitude
    inner = magnitude[:, 1:-1]
    # Other bins are negated, not zeroed: selecting among equal values is many times slower.
    heights = np.where((inner > magnitude[:, :-2]) & (inner >= magnitude[:, 2:]), inner, -inner)
    bins = np.sort(np.argpartition(heights, -PEAK_COUNT, axis=1)[:, -PEAK_COUNT:], axis=1)
    hz = spectrogram.frequencies[bins + 1].astype(np.float32)
    return hz, floored(np.take_along_axis(heights, bins, axis=1))


def tonal_heights(spectrogram: Spectrogram, hz: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """`heights`, with the peaks that are not 6 dB above the bins around them at the floor."""
    magnitude = spectrogram.magnitude
    bins = np.rint(hz / spectrogram.frequencies[1]).astype(int)
    around = np.clip(bins[..., None] + _SURROUNDING_BINS, 0, magnitude.shape[1] - 1)
    power = np.square(magnitude[np.arange(len(bins))[:, None, None], around]).mean(axis=2)
    return floored(heights * (heights > _TONAL_RATIO * np.sqrt(power)))


def compact_spectrum(spectrogram: Spectrogram) -> tuple[np.ndarray, np.ndarray]:
    """Hz (bands,) and magnitude (frames, bands) of all the sound, pooled by semitone."""
    frequencies = spectrogram.frequencies
    edges = np.unique(np.searchsorted(frequencies, _SEMITONE_EDGES_HZ))
    power = np.add.reduceat(np.square(spectrogram.magnitude), edges, axis=1)[:, :-1]
    return (frequencies[edges[:-1]] + frequencies[edges[1:] - 1]) / 2, floored(np.sqrt(power))


def peak_dissonance(hz: np.ndarray, heights: np.ndarray, curve: Curve) -> np.ndarray:
    """Σ a_i a_j curve(f_i, f_j) over the pairs of each frame's peaks: (frames,)."""
    first, second = np.triu_indices(hz.shape[1], 1)
    return (heights[:, first] * heights[:, second] * curve(hz[:, first], hz[:, second])).sum(axis=1)


def spectrum_dissonance(hz: np.ndarray, magnitude: np.ndarray, curve: Curve) -> np.ndarray:
    """The same sum over all pairs of bands of a compact spectrum, so noise counts: (frames,)."""
    return ((magnitude @ np.triu(curve(hz[:, None], hz))) * magnitude).sum(axis=1)


def irregularity(heights: np.ndarray) -> np.ndarray:
    """Σ (a_k - a_{k+1})² / Σ a_k² over successive peaks (Jensen 1999): (frames,)."""
    return np.square(np.diff(heights)).sum(axis=1) / np.square(heights).sum(axis=1)


def modulation_roughness(samples: np.ndarray, sample_rate: int) -> np.ndarray:
    """Squared modulation depth of each band's envelope, weighted around 70 Hz: (blocks, bands).

    Daniel and Weber's (1997) idea, with equal bands up to 5.5 kHz and no correlation between them.
    """
    blocks = sample_blocks(samples, _ROUGHNESS_BLOCK)
    spectra = scipy.fft.rfft(
        blocks * np.hamming(blocks.shape[1]).astype(np.float32), _ROUGHNESS_BLOCK
    )
    bands = spectra[:, : _ROUGHNESS_BANDS * _ROUGHNESS_BAND_BINS].reshape(
        len(blocks), _ROUGHNESS_BANDS, -1
    )
    swings = np.abs(scipy.fft.rfft(np.abs(scipy.fft.ifft(bands, 2 * _ROUGHNESS_BAND_BINS))))
    # The first two rates are the envelope's mean, as the window spreads it.
    octaves = np.log2(np.arange(2, swings.shape[2]) * sample_rate / _ROUGHNESS_BLOCK / ROUGHEST_HZ)
    depths = np.square(2 * swings[..., 2:] / floored(swings[..., :1])) @ np.exp(-(octaves**2))
    # A band counts by its share of the amplitude, so that an empty one adds nothing.
    strengths = floored(swings[..., 0])
    return depths * strengths / strengths.mean(axis=1, keepdims=True)
