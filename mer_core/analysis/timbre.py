"""The short-term timbre of each frame (Ren et al., section 3.1)."""

from dataclasses import dataclass

import numpy as np

from mer_core.analysis.bands import band_measures, band_slices
from mer_core.analysis.cepstrum import mel_bank, mel_cepstrum
from mer_core.analysis.spectra import (
    Spectrogram,
    frame_blocks,
    spectral_energy,
    spectral_flux,
    spectral_moments,
    spectral_rolloff,
)

OCTAVE_EDGES = (0, 100, 200, 400, 800, 1600, 3200, 6400, 11025)  # Hz, Table 2
MEL_BAND_COUNT = 40
MFCC_COUNT = 20


@dataclass(frozen=True, eq=False)
class Timbre:
    """Float32 series, each (frames, descriptors)."""

    shape: np.ndarray  # centroid (Hz), flux, rolloff (Hz), skewness, kurtosis
    cepstrum: np.ndarray  # energy, then MFCC 1 to 20, dB
    contrast_valley: np.ndarray  # the contrast of each octave band, then the valleys, dB
    flatness_crest: np.ndarray  # the flatness of each octave band, then the crests


def octave_bands(spectrogram: Spectrogram) -> list[slice]:
    return band_slices(spectrogram.frequencies, OCTAVE_EDGES, closed="right")


def short_term_timbre(spectrogram: Spectrogram) -> Timbre:
    blocks = [
        _block_timbre(spectrogram, block) for block in frame_blocks(len(spectrogram.magnitude))
    ]
    return Timbre(*(np.concatenate(parts, dtype=np.float32) for parts in zip(*blocks, strict=True)))


def _block_timbre(spectrogram: Spectrogram, block: slice) -> tuple[np.ndarray, ...]:
    magnitude, frequencies = spectrogram.magnitude[block], spectrogram.frequencies
    centroid, skewness, kurtosis = spectral_moments(magnitude, frequencies)
    # The clip's first frame is compared with itself.
    previous = spectrogram.magnitude[max(block.start - 1, 0)]
    flux = spectral_flux(np.vstack([previous, magnitude]))
    rolloff = spectral_rolloff(magnitude, frequencies)
    bank = mel_bank(spectrogram.sample_rate, spectrogram.frame_length, MEL_BAND_COUNT)
    mfcc = mel_cepstrum(magnitude, bank)[:, 1 : MFCC_COUNT + 1]
    contrast, valley, flatness, crest = np.stack(
        [band_measures(magnitude[:, band]) for band in octave_bands(spectrogram)], axis=-1
    )
    return (
        np.column_stack([centroid, flux, rolloff, skewness, kurtosis]),
        np.column_stack([spectral_energy(magnitude), mfcc]),
        np.hstack([contrast, valley]),
        np.hstack([flatness, crest]),
    )
