"""The sinusoidal model of Xie, Kim and Park: peaks of each frame, summarised over 8 s windows."""

import math
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from mer_core.analysis.bands import band_slices
from mer_core.analysis.functionals import summarise
from mer_core.analysis.seevoc import Peaks, local_maxima, seevoc_peaks, spectrum_autocorrelation
from mer_core.analysis.sinusoid_terms import (
    BAND_EDGES,
    FRAME_MEASURES,
    FRAME_RATE,
    FRAME_SECONDS,
    SAMPLE_RATE,
    SEARCH_STEP_HZ,
    STATISTICS,
    WINDOW_HOP_SECONDS,
    WINDOW_SECONDS,
)
from mer_core.analysis.spectra import MAGNITUDE_FLOOR, decibels
from mer_core.audio.signal import Audio

FRAME_LENGTH = round(FRAME_SECONDS * SAMPLE_RATE)
HOP_LENGTH = SAMPLE_RATE // FRAME_RATE
FFT_LENGTH = 2048
BIN_HZ = SAMPLE_RATE / FFT_LENGTH
LOW_PASS_HZ = 16000
FREQUENCIES = np.arange(math.ceil(LOW_PASS_HZ / BIN_HZ)) * BIN_HZ

_BANDS = band_slices(FREQUENCIES, BAND_EDGES, closed="left")
_HANN = np.hanning(FRAME_LENGTH + 1)[:-1]
_TAPER = (2 * _HANN / _HANN.sum()).astype(np.float32)
_STARRED = [STATISTICS.index(name) for name in FRAME_MEASURES]
# A stretch is resampled with this much on each side, which takes up the filter's ringing.
_MARGIN_FRAMES = 4


@dataclass(frozen=True, eq=False)
class SinusoidFrames:
    """`levels` is (frames, FREQUENCIES) in dB, 0 for a full-scale sinusoid. Lists go by band."""

    levels: np.ndarray
    peaks: list[Peaks]
    autocorrelations: list[np.ndarray]
    lag_peaks: list[Peaks]


@dataclass(frozen=True, eq=False)
class Sinusoids:
    """`statistics` is (windows, VECTORS, bands, FRAME_MEASURES, STATISTICS), float32.

    Window i starts at 4 i seconds. Frames are not kept, since an hour's would take gigabytes:
    `analyse_frames` gives any of them again.
    """

    statistics: np.ndarray


def pick_sinusoids(audio: Audio) -> Sinusoids:
    """Summarise every whole window of 8 s, or all of a shorter clip. Slopes are per second."""
    total = frame_count(audio)
    length, hop = WINDOW_SECONDS * FRAME_RATE, WINDOW_HOP_SECONDS * FRAME_RATE
    window_count = 1 + int(max(audio.duration - WINDOW_SECONDS, 0) // WINDOW_HOP_SECONDS)
    windows, blocks = [], []
    for start in range(0, (window_count - 1) * hop + length, hop):
        frames = range(start, min(start + hop, total))
        if frames:
            blocks.append(describe_frames(analyse_frames(audio, frames)))
        if start + hop >= length:
            series = np.concatenate(blocks, axis=-1)
            summary = summarise(series.reshape(-1, series.shape[-1]))
            summary[:, STATISTICS.index("slope")] *= FRAME_RATE
            windows.append(summary.reshape(*series.shape[:-1], -1))
            del blocks[0]
    return Sinusoids(np.stack(windows))


def frame_count(audio: Audio) -> int:
    """Whole frames, of which frame i starts at i / FRAME_RATE seconds. At least one."""
    return 1 + max(round(audio.duration * SAMPLE_RATE) - FRAME_LENGTH, 0) // HOP_LENGTH


def analyse_frames(audio: Audio, frames: range) -> SinusoidFrames:
    """The spectra and peaks of a run of frames. A frame of digital silence has no peaks."""
    magnitude = _magnitudes(audio, frames)
    levels = decibels(magnitude)
    peaks = seevoc_peaks(levels, bin_hz=BIN_HZ, step_hz=SEARCH_STEP_HZ, edges=BAND_EDGES)
    silent = magnitude.max(axis=1) <= MAGNITUDE_FLOOR
    for band in peaks:
        band.hz[silent] = band.height[silent] = np.nan
    autocorrelations = [spectrum_autocorrelation(magnitude[:, band]) for band in _BANDS]
    lag_peaks = [local_maxima(curves, bin_hz=BIN_HZ) for curves in autocorrelations]
    return SinusoidFrames(levels, peaks, autocorrelations, lag_peaks)


def describe_frames(frames: SinusoidFrames) -> np.ndarray:
    """The low-level descriptors: (VECTORS, bands, FRAME_MEASURES, frames). Slopes are per peak."""
    bands = [
        (peaks.height, peaks.hz, np.diff(peaks.height), np.diff(peaks.hz), lags.hz, lags.height)
        for peaks, lags in zip(frames.peaks, frames.lag_peaks, strict=True)
    ]
    measures = [[summarise(vector).T[_STARRED] for vector in vectors] for vectors in bands]
    return np.array(measures).swapaxes(0, 1)


def _magnitudes(audio: Audio, frames: range) -> np.ndarray:
    """Resampling only the stretch in hand keeps memory flat."""
    samples_per_frame = audio.sample_rate / FRAME_RATE
    # Start on a frame that falls on a sample, so that a frame is the same in any run.
    period = FRAME_RATE // math.gcd(audio.sample_rate, FRAME_RATE)
    first = max(frames.start - _MARGIN_FRAMES, 0) // period * period
    last = frames.stop + FRAME_SECONDS * FRAME_RATE + _MARGIN_FRAMES
    stretch = audio.samples[round(first * samples_per_frame) : round(last * samples_per_frame)]
    samples = Audio(stretch, audio.sample_rate).resampled(SAMPLE_RATE).samples
    span = np.zeros((len(frames) - 1) * HOP_LENGTH + FRAME_LENGTH, dtype=np.float32)
    present = samples[(frames.start - first) * HOP_LENGTH :][: len(span)]
    span[: len(present)] = present
    tapered = sliding_window_view(span, FRAME_LENGTH)[::HOP_LENGTH] * _TAPER
    return np.abs(scipy.fft.rfft(tapered, FFT_LENGTH)[:, : len(FREQUENCIES)])
