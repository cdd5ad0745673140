"""Mel-frequency cepstral coefficients, on Slaney's mel scale."""

from functools import cache

import numpy as np
import scipy

from mer_core.analysis.spectra import floored

# The scale is linear up to 1 kHz, then multiplies the frequency by 6.4 every 27 mels.
_KNEE_HZ = 1000.0
_KNEE_MEL = 15.0
_LOG_STEP = np.log(6.4) / 27


def _hz_to_mel(hz: float) -> float:
    if hz < _KNEE_HZ:
        return _KNEE_MEL * hz / _KNEE_HZ
    return _KNEE_MEL + np.log(hz / _KNEE_HZ) / _LOG_STEP


def _mel_to_hz(mels: np.ndarray) -> np.ndarray:
    above_knee = _KNEE_HZ * np.exp(_LOG_STEP * (mels - _KNEE_MEL))
    return np.where(mels < _KNEE_MEL, _KNEE_HZ * mels / _KNEE_MEL, above_knee)


@cache
def mel_bank(sample_rate: int, frame_length: int, band_count: int) -> np.ndarray:
    """Triangular filters of unit area from 0 Hz to half the rate: (bands, bins), read-only."""
    frequencies = np.fft.rfftfreq(frame_length, 1 / sample_rate)
    corners = _mel_to_hz(np.linspace(0, _hz_to_mel(sample_rate / 2), band_count + 2))
    bank = np.array(
        [
            np.interp(frequencies, (low, centre, high), (0, 2 / (high - low), 0))
            for low, centre, high in zip(corners, corners[1:], corners[2:], strict=False)
        ],
        dtype=np.float32,
    )
    bank.setflags(write=False)
    return bank


def mel_cepstrum(magnitude: np.ndarray, bank: np.ndarray) -> np.ndarray:
    """Orthonormal DCT-II of the mel power spectrum in dB: (frames, bands), coefficient 0 first."""
    power = np.square(floored(magnitude)) @ bank.T
    return scipy.fft.dct(10 * np.log10(power), norm="ortho")
