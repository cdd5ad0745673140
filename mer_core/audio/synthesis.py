"""Tones and drums from arithmetic. Times are in seconds; every sound has shape (n,)."""

from dataclasses import dataclass

import numpy as np

from mer_core.audio.signal import Samples

_TABLE_SIZE = 1 << 14
_CENTS_PER_OCTAVE = 1200
# Players ease into vibrato after the attack.
_MODULATION_ONSET_SECONDS = 0.15
_DRUM_TIME_CONSTANTS = 6


@dataclass(frozen=True)
class Envelope:
    """A linear attack, an exponential decay towards the `sustain` level, and a linear release."""

    attack: float = 0.01
    decay: float = 1.0
    sustain: float = 1.0
    release: float = 0.05

    def curve(self, seconds: float, sample_rate: int) -> Samples:
        """Gain from 0 to 1 for a note held `seconds`; the release comes on top of that."""
        times = _times(seconds + self.release, sample_rate)
        rise = np.minimum(times / self.attack, 1)
        body = self.sustain + (1 - self.sustain) * np.exp(-times / self.decay)
        return rise * body * np.minimum((seconds + self.release - times) / self.release, 1)


@dataclass(frozen=True)
class Timbre:
    """The amplitudes of harmonics 1, 2, 3..., and how the tone rises and falls."""

    harmonics: tuple[float, ...] = (1.0,)
    envelope: Envelope = Envelope()


@dataclass(frozen=True)
class Modulation:
    """A sine of `rate` Hz. `extent` is its amplitude: cents for vibrato, a share for tremolo."""

    rate: float
    extent: float

    def curve(self, times: Samples) -> Samples:
        onset = np.minimum(times / _MODULATION_ONSET_SECONDS, 1)
        return self.extent * onset * np.sin(2 * np.pi * self.rate * times)


def midi_to_hz(midi: float) -> float:
    """440 * 2^((midi - 69) / 12)."""
    return 440 * 2 ** ((midi - 69) / 12)


def tone(
    hz: float,
    seconds: float,
    sample_rate: int,
    *,
    timbre: Timbre,
    vibrato: Modulation | None = None,
    tremolo: Modulation | None = None,
) -> Samples:
    """One note of `seconds` plus its release, at the power of a full-scale sine before shaping.

    The pitch is hz * 2^(vibrato / 1200) and the gain is envelope * (1 + tremolo).
    Harmonics that would alias are left out.
    """
    gain = timbre.envelope.curve(seconds, sample_rate)
    times = _times(seconds + timbre.envelope.release, sample_rate)
    if tremolo:
        gain *= 1 + tremolo.curve(times)
    cents = vibrato.curve(times) if vibrato else np.zeros_like(times)
    pitch = hz * np.exp2(cents / _CENTS_PER_OCTAVE)
    harmonics_in_band = int(sample_rate / 2 / pitch.max())
    cycles = np.cumsum(pitch, dtype=np.float64) / sample_rate
    table = _one_cycle(timbre.harmonics, harmonics_in_band)
    return gain * table[(cycles * _TABLE_SIZE).astype(np.int64) % _TABLE_SIZE]


def kick(sample_rate: int) -> Samples:
    """A sine that falls from 140 to 50 Hz as it dies away."""
    times, gain = _strike(0.06, sample_rate)
    pitch = 50 + 90 * np.exp(-times / 0.025)
    return gain * np.sin(2 * np.pi * np.cumsum(pitch) / sample_rate)


def snare(sample_rate: int, *, rng: np.random.Generator) -> Samples:
    """A burst of noise over a 190 Hz drum head."""
    times, gain = _strike(0.045, sample_rate)
    noise = rng.standard_normal(len(times), dtype=np.float32)
    return gain * (0.3 * noise + 0.4 * np.sin(2 * np.pi * 190 * times))


def hi_hat(sample_rate: int, *, rng: np.random.Generator) -> Samples:
    """A tick of noise, differenced twice to leave the treble."""
    times, gain = _strike(0.018, sample_rate)
    return 0.12 * gain * np.diff(rng.standard_normal(len(times) + 2, dtype=np.float32), n=2)


def mix_into(track: Samples, sound: Samples, *, start: float, sample_rate: int) -> None:
    """Add `sound` to `track` in place from `start` seconds, dropping what passes the end."""
    room = track[round(start * sample_rate) :]
    room[: len(sound)] += sound[: len(room)]


def _times(seconds: float, sample_rate: int) -> Samples:
    return np.arange(round(seconds * sample_rate), dtype=np.float32) / np.float32(sample_rate)


def _strike(decay: float, sample_rate: int) -> tuple[Samples, Samples]:
    times = _times(_DRUM_TIME_CONSTANTS * decay, sample_rate)
    return times, np.exp(-times / decay)


def _one_cycle(harmonics: tuple[float, ...], count: int) -> Samples:
    """Looking a cycle up costs the same however many harmonics it has."""
    amplitudes = np.array(harmonics, dtype=np.float32)
    spectrum = np.concatenate([[0], amplitudes[:count] / np.linalg.norm(amplitudes)])
    return (np.fft.irfft(-1j * spectrum, _TABLE_SIZE) * _TABLE_SIZE / 2).astype(np.float32)
