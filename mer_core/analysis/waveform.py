"""Measures of the samples themselves."""

import numpy as np
import scipy

from mer_core.analysis.spectra import decibels

# Statistics of the analytic signal need only some of its samples. A prime step follows no note.
_ANALYTIC_STEP = 53


def sample_blocks(samples: np.ndarray, length: int) -> np.ndarray:
    """Whole blocks of `length` samples: (blocks, length). A shorter signal is one block."""
    length = min(length, len(samples))
    return samples[: len(samples) // length * length].reshape(-1, length)


def zero_crossing_rate(blocks: np.ndarray, sample_rate: int) -> np.ndarray:
    """Changes of sign per second in each block."""
    return np.count_nonzero(np.diff(blocks > 0), axis=1) * sample_rate / blocks.shape[1]


def instantaneous(samples: np.ndarray, sample_rate: int) -> tuple[np.ndarray, ...]:
    """Level (dB), phase (radians) and frequency (Hz) of x + i Hilbert(x), every 2.4 ms."""
    size = scipy.fft.next_fast_len(len(samples), real=True)
    quadrature = scipy.fft.irfft(-1j * scipy.fft.rfft(samples, size), size)[: len(samples)]
    now, then = (
        samples[part] + 1j * quadrature[part]
        for part in (slice(0, -1, _ANALYTIC_STEP), slice(1, None, _ANALYTIC_STEP))
    )
    turn = np.angle(then * now.conj())
    return decibels(np.abs(now)), np.angle(now), turn * sample_rate / (2 * np.pi)
