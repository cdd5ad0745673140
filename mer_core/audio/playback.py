"""MP3 copies for the browser, which hold the sound of a file and nothing else of it."""

import io
import math
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise
from statistics import fmean

import av
import numpy as np
import soxr

from mer_core.audio.decode import Outline, Recording, open_recording
from mer_core.audio.loudness import integrated_loudness
from mer_core.audio.signal import Audio, Samples
from mer_core.audio.source import AudioSource

# Low enough that even music with tall peaks reaches it by plain gain, with no limiter.
TARGET_LUFS = -23.0
# -1 dB of full scale leaves room for the overshoot of lossy coding.
PEAK_CEILING = 10 ** (-1 / 20)
FADE_SECONDS = 0.05

# MPEG-1's rates only: at lower ones, PyAV 19 leaves 24 ms of the encoder's padding in the sound.
_MP3_RATES = (32_000, 44_100, 48_000)
# A constant bit rate lets browsers seek exactly.
_BITS_PER_SECOND_PER_CHANNEL = 80_000
# LAME's scale runs from 0 (slowest) to 9 (fastest).
_LAME_QUALITY = 7
_ENCODER_BLOCK_FRAMES = 1 << 16
# What is held at once. A clip fits in one stretch, and is then metered exactly.
_STRETCH_SECONDS = 60
# The relative gate of ITU-R BS.1770, 10 dB, as a ratio of powers.
_GATE = 0.1


def playback_copy(
    source: AudioSource,
    *,
    match_loudness: bool = False,
    excerpt_seconds: float | None = None,
    name: str | None = None,
) -> bytes:
    """A fresh MP3 of the source, in stereo where it has stereo, with no tags or pictures.

    `excerpt_seconds` keeps that much from the middle. `match_loudness` applies the one gain that
    reaches `TARGET_LUFS`, or as much of it as the peaks allow.
    """
    with open_recording(source, name=name) as recording:
        outline = recording.outline(stereo=True)
        rate = outline.sample_rate
        gain = 1 / max(outline.peak, 1)
        if match_loudness:
            gain = _matching_gain(_stretches(recording, outline, excerpt_seconds), rate) or gain
        stretches = _stretches(recording, outline, excerpt_seconds)
        return _encode((gain * stretch for stretch in stretches), rate)


def encode_mp3(audio: Audio) -> bytes:
    """A mono MP3 that decodes in time with `audio`."""
    full_scale = float(np.abs(audio.samples).max(initial=1))
    return _encode(iter([audio.samples[:, np.newaxis] / full_scale]), audio.sample_rate)


def _stretches(
    recording: Recording, outline: Outline, excerpt_seconds: float | None
) -> Iterator[Samples]:
    """All of the sound, or its middle with fades, in equal pieces of shape (n, channels)."""
    rate = outline.sample_rate
    whole = round(outline.seconds * rate)
    length = whole if excerpt_seconds is None else min(round(excerpt_seconds * rate), whole)
    if length <= 0:
        raise ValueError(f"excerpt_seconds must be positive, not {excerpt_seconds}")
    first = (whole - length) // 2
    count = math.ceil(length / (_STRETCH_SECONDS * rate))
    edges = [length * number // count for number in range(count + 1)]
    spans = pairwise((first + edge) / rate for edge in edges)
    for start, samples in zip(edges, recording.samples(spans), strict=False):
        channels = samples.reshape(len(samples), -1)
        if length < whole:
            position = np.arange(start, start + len(channels))
            from_an_end = np.minimum(position, length - 1 - position).astype(np.float32)
            channels *= np.minimum(from_an_end / (FADE_SECONDS * rate), 1)[:, np.newaxis]
        yield channels


def _matching_gain(stretches: Iterable[Samples], sample_rate: int) -> float | None:
    """From the stretches' mean power, without those far below it. None where all is too faint."""
    powers, peak = [], 0.0
    for channels in stretches:
        # Mono sounds from both speakers, which doubles its power.
        speakers_per_channel = 2 / channels.shape[1]
        loudness = integrated_loudness(channels, sample_rate)
        powers.append(speakers_per_channel * 10 ** (loudness / 10))
        peak = max(peak, float(np.abs(channels).max()))
    if not any(powers):
        return None
    gate = _GATE * fmean(powers)
    mean_power = fmean(power for power in powers if power > gate)
    return min(10 ** (TARGET_LUFS / 20) / mean_power**0.5, PEAK_CEILING / peak)


def _resampled(
    stretches: Iterable[Samples], sample_rate: int, new_rate: int, channels: int
) -> Iterator[Samples]:
    resampler = soxr.ResampleStream(sample_rate, new_rate, channels)
    yield from map(resampler.resample_chunk, stretches)
    yield resampler.resample_chunk(np.empty((0, channels), dtype=np.float32), last=True)


def _encode(stretches: Iterator[Samples], sample_rate: int) -> bytes:
    first = next(stretches)
    channels = first.shape[1]
    stretches = chain([first], stretches)
    if sample_rate not in _MP3_RATES:
        mp3_rate = next((rate for rate in _MP3_RATES if rate > sample_rate), _MP3_RATES[-1])
        stretches, sample_rate = _resampled(stretches, sample_rate, mp3_rate, channels), mp3_rate
    blocks = (
        stretch[start : start + _ENCODER_BLOCK_FRAMES]
        for stretch in stretches
        for start in range(0, len(stretch), _ENCODER_BLOCK_FRAMES)
    )
    layout = "stereo" if channels == 2 else "mono"
    output = io.BytesIO()
    # The Info frame, written by default, tells players to skip the encoder's delay.
    with av.open(output, "w", format="mp3", container_options={"id3v2_version": "0"}) as container:
        stream = container.add_stream("libmp3lame", rate=sample_rate, layout=layout)
        assert isinstance(stream, av.AudioStream)
        codec = stream.codec_context
        codec.format = "fltp"
        codec.bit_rate = _BITS_PER_SECOND_PER_CHANNEL * channels
        codec.options = {"compression_level": str(_LAME_QUALITY)}
        position = 0
        for block in blocks:
            planes = np.ascontiguousarray(block.T, dtype=np.float32)
            frame = av.AudioFrame.from_ndarray(planes, format="fltp", layout=layout)
            frame.sample_rate = sample_rate
            frame.pts = position
            position += len(block)
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
    return output.getvalue()
