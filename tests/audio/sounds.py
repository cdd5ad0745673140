"""Test sounds, and real encoders to put them in files."""

import io

import av
import numpy as np
import soundfile

RATE = 48_000


def sine(hz=440.0, *, seconds=2.0, rate=RATE, amplitude=0.3):
    times = np.arange(round(seconds * rate)) / rate
    return (amplitude * np.sin(2 * np.pi * hz * times)).astype(np.float32)


def noise(seconds, *, rate=RATE, amplitude=0.1):
    return amplitude * np.random.default_rng(0).standard_normal(round(seconds * rate), np.float32)


def rms(samples):
    return float(np.sqrt(np.mean(np.square(samples))))


def strongest_hz(samples, rate):
    return np.abs(np.fft.rfft(samples)).argmax() * rate / len(samples)


def write(samples, *, rate=RATE, container="WAV", subtype=None, **options):
    """Encode with libsndfile."""
    file = io.BytesIO()
    soundfile.write(file, samples, rate, format=container, subtype=subtype, **options)
    return file.getvalue()


def encode(samples, container, codec, *, rate=RATE, tags=None, options=None, video=False):
    """Encode with FFmpeg. `samples` may be None for a video without sound."""
    file = io.BytesIO()
    with av.open(file, "w", format=container, container_options=options) as output:
        output.metadata.update(tags or {})
        frames = {}
        if video:
            picture = av.VideoFrame.from_ndarray(np.zeros((32, 32, 3), np.uint8))
            frames[output.add_stream("mpeg4", rate=1, width=32, height=32)] = picture
        if samples is not None:
            layout = "mono" if samples.ndim == 1 else "stereo"
            sound = av.AudioFrame.from_ndarray(samples.reshape(1, -1), format="flt", layout=layout)
            sound.sample_rate, sound.pts = rate, 0
            frames[output.add_stream(codec, rate=rate, layout=layout, bit_rate=128_000)] = sound
        for stream, frame in frames.items():
            output.mux(stream.encode(frame))
            output.mux(stream.encode(None))
    return file.getvalue()


def mp3(samples, **options):
    return encode(samples, "mp3", "libmp3lame", **options)
