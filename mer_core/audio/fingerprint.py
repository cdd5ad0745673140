"""Recognise one recording in two files, by the peaks of its spectrogram.

Groups of nearby peaks are looked up in an index and vote for a shift in time. Pairs of files
with enough votes are then laid over each other, peak by peak.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from mer_core.audio.signal import Audio

_RATE = 4000
_WINDOW = 512
_HOP = 64
_MAX_SECONDS = 120
# 100 to 1,800 Hz, which every codec and sample rate keeps.
_BINS = slice(13, 231)
_PEAK_AREA = (31, 21)
_PEAK_FLOOR = 10 ** (-50 / 20)
_PEAK = np.dtype([("frame", "<u2"), ("bin", "u1")])

_FOLLOWERS = 4
_COARSE_FRAMES = 8
# An index entry is 64 bits: the hash, then the recording's number, then the frame.
_FRAME_BITS = 13
_PLACE_BITS = 32
_HASH_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
# A hash that many recordings share is compared only this far, which keeps the search linear.
_NEIGHBOURS = 16
_MIN_VOTES = 12

_FRAME_TOLERANCE = 2
_MIN_OVERLAP_FRAMES = 5 * _RATE // _HOP
_MIN_SHARED_PEAKS = 30
# Copies of sustained music share little more, since a long note peaks at no sharp time.
_MIN_SHARED = 1 / 3


def fingerprint(audio: Audio) -> bytes:
    """The spectral peaks of the first two minutes, in order of time, at three bytes each.

    A peak is the largest magnitude within 0.24 s and 78 Hz of itself, in Hann windows of 128 ms
    every 16 ms, and at most 50 dB below the largest of all.
    """
    start = Audio(audio.samples[: _MAX_SECONDS * audio.sample_rate], audio.sample_rate)
    frames = sliding_window_view(start.resampled(_RATE).samples, _WINDOW)[::_HOP]
    magnitude = np.abs(fft.rfft(frames * np.hanning(_WINDOW).astype(np.float32))[:, _BINS])
    is_peak = magnitude == ndimage.maximum_filter(magnitude, _PEAK_AREA)
    is_peak &= magnitude > _PEAK_FLOOR * magnitude.max()
    # A steady tone ties with itself in every frame.
    is_peak[1:] &= magnitude[1:] > magnitude[:-1]
    peaks = np.empty(np.count_nonzero(is_peak), _PEAK)
    peaks["frame"], peaks["bin"] = np.nonzero(is_peak)
    return peaks.tobytes()


def matching_pairs(fingerprints: Sequence[bytes]) -> list[tuple[int, int]]:
    """Sorted pairs of positions, the lower first, whose fingerprints are of one recording."""
    peaks = [np.frombuffer(each, _PEAK) for each in fingerprints]
    if len(peaks) < 2:
        return []
    index = np.concatenate([_entries(each, number) for number, each in enumerate(peaks)])
    index.sort()
    return [
        (first, second)
        for first, second, shift in _likely_shifts(index)
        if _shared_peaks(peaks[first], peaks[second], shift) >= _MIN_SHARED
    ]


def _entries(peaks: np.ndarray, number: int) -> np.ndarray:
    """One for each peak and two of its followers: a hash of their bins and gaps in time."""
    anchors = np.arange(len(peaks) - _FOLLOWERS)[:, None, None]
    steps = np.array([(0, *pair) for pair in combinations(range(1, _FOLLOWERS + 1), 2)])
    # In order of pitch, because peaks that sound together can swap their order in time.
    triples = peaks[(anchors + steps).reshape(-1, 3)]
    triples = np.take_along_axis(triples, triples["bin"].argsort(axis=1, kind="stable"), axis=1)
    frames = triples["frame"].astype(np.int64)
    gaps = (np.diff(frames, axis=1) + _COARSE_FRAMES // 2) // _COARSE_FRAMES
    hashes = np.zeros(len(triples), np.uint64)
    for column in (*triples["bin"].T, *gaps.T):
        hashes = (hashes + column.astype(np.uint64)) * _HASH_MULTIPLIER
    places = (number << _FRAME_BITS | frames[:, 0]).astype(np.uint64)
    return hashes >> _PLACE_BITS << _PLACE_BITS | places


def _likely_shifts(index: np.ndarray) -> Iterator[tuple[int, int, int]]:
    """Two recordings, and the shift in frames for which most of their equal hashes vote."""
    hashes, places = (index >> _PLACE_BITS).astype(np.uint32), index.astype(np.uint32)
    number_bits, shift_bits = _PLACE_BITS - _FRAME_BITS, _FRAME_BITS + 1
    no_shift = 1 << _FRAME_BITS
    ballots = []
    for distance in range(1, _NEIGHBOURS + 1):
        equal = np.flatnonzero(hashes[:-distance] == hashes[distance:])
        first, first_frame = np.divmod(places[equal].astype(np.int64), no_shift)
        second, second_frame = np.divmod(places[equal + distance].astype(np.int64), no_shift)
        shift = second_frame - first_frame + no_shift
        ballots.append(((first << number_bits | second) << shift_bits | shift)[first != second])
    choices, votes = np.unique(np.concatenate(ballots), return_counts=True)
    popular = votes >= _MIN_VOTES
    pairs, shifts = np.divmod(choices[popular], 1 << shift_bits)
    order = np.lexsort((-votes[popular], pairs))
    for best in order[np.unique(pairs[order], return_index=True)[1]]:
        one, other = divmod(int(pairs[best]), 1 << number_bits)
        yield one, other, int(shifts[best]) - no_shift


def _shared_peaks(first: np.ndarray, second: np.ndarray, shift: int) -> float:
    """Where two recordings overlap, the share of peaks that both have. 0 for a brief overlap."""
    frames = first["frame"].astype(np.int64) + shift, second["frame"].astype(np.int64)
    start, end = max(each[0] for each in frames), min(each[-1] for each in frames)
    if end - start < _MIN_OVERLAP_FRAMES:
        return 0.0
    one, other = (
        (peaks["bin"].astype(np.int64) << _PLACE_BITS | frame)[(start <= frame) & (frame <= end)]
        for peaks, frame in zip((first, second), frames, strict=True)
    )
    other.sort()
    after = np.searchsorted(other, one + _FRAME_TOLERANCE, side="right")
    shared = int(np.count_nonzero(after > np.searchsorted(other, one - _FRAME_TOLERANCE)))
    return shared / max(len(one), len(other)) if shared >= _MIN_SHARED_PEAKS else 0.0
