"""MP3 copies for the browser, which hold the sound of a file and nothing else of it."""

import io

import av
import numpy as np
import soxr

from mer_core.audio.decode import load_channels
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
    channels, sample_rate = load_channels(source, name=name)
    if excerpt_seconds is not None:
        channels = _middle(channels, sample_rate, excerpt_seconds)
    if match_loudness:
        channels = channels * _matching_gain(channels, sample_rate)
    return _encode(channels, sample_rate)


def encode_mp3(audio: Audio) -> bytes:
    """A mono MP3 that decodes in time with `audio`."""
    return _encode(audio.samples[:, np.newaxis], audio.sample_rate)


def _middle(channels: Samples, sample_rate: int, seconds: float) -> Samples:
    length = round(seconds * sample_rate)
    if length <= 0:
        raise ValueError(f"excerpt_seconds must be positive, not {seconds}")
    if length >= len(channels):
        return channels
    start = (len(channels) - length) // 2
    position = np.arange(length, dtype=np.float32)
    fade = np.minimum(np.minimum(position, position[::-1]) / (FADE_SECONDS * sample_rate), 1)
    return channels[start : start + length] * fade[:, np.newaxis]


def _matching_gain(channels: Samples, sample_rate: int) -> float:
    loudness = integrated_loudness(channels, sample_rate)
    if not np.isfinite(loudness):
        return 1.0
    # Mono sounds from both speakers, which doubles its power.
    speakers_per_channel = 2 / channels.shape[1]
    gain = 10 ** ((TARGET_LUFS - loudness) / 20) / speakers_per_channel**0.5
    return min(gain, PEAK_CEILING / float(np.abs(channels).max()))


def _encode(channels: Samples, sample_rate: int) -> bytes:
    if sample_rate not in _MP3_RATES:
        mp3_rate = next((rate for rate in _MP3_RATES if rate > sample_rate), _MP3_RATES[-1])
        channels, sample_rate = soxr.resample(channels, sample_rate, mp3_rate), mp3_rate
    full_scale = float(np.abs(channels).max(initial=1))
    layout = "stereo" if channels.shape[1] == 2 else "mono"
    output = io.BytesIO()
    # The Info frame, written by default, tells players to skip the encoder's delay.
    with av.open(output, "w", format="mp3", container_options={"id3v2_version": "0"}) as container:
        stream = container.add_stream("libmp3lame", rate=sample_rate, layout=layout)
        assert isinstance(stream, av.AudioStream)
        codec = stream.codec_context
        codec.format = "fltp"
        codec.bit_rate = _BITS_PER_SECOND_PER_CHANNEL * channels.shape[1]
        codec.options = {"compression_level": str(_LAME_QUALITY)}
        for start in range(0, len(channels), _ENCODER_BLOCK_FRAMES):
            block = channels[start : start + _ENCODER_BLOCK_FRAMES] / full_scale
            planes = np.ascontiguousarray(block.T, dtype=np.float32)
            frame = av.AudioFrame.from_ndarray(planes, format="fltp", layout=layout)
            frame.sample_rate = sample_rate
            frame.pts = start
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
    return output.getvalue()
