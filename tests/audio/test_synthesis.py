import numpy as np
import pytest
from scipy.signal import hilbert

from mer_core.audio.synthesis import (
    Envelope,
    Modulation,
    Timbre,
    hi_hat,
    kick,
    midi_to_hz,
    mix_into,
    snare,
    tone,
)
from tests.audio.sounds import strongest_hz

RATE = 16_000
STEADY = slice(RATE // 2, RATE * 3 // 2)


def test_a_tone_has_its_harmonics_and_no_aliases():
    samples = tone(3000, 2, RATE, timbre=Timbre((1, 0.5, 0.5)))
    spectrum = np.abs(np.fft.rfft(samples[STEADY]))
    assert np.flatnonzero(spectrum > 0.01 * spectrum.max()).tolist() == [3000, 6000]
    assert spectrum[6000] / spectrum[3000] == pytest.approx(0.5, abs=0.01)


def test_vibrato_has_its_rate_and_extent():
    samples = tone(midi_to_hz(81), 2, RATE, timbre=Timbre(), vibrato=Modulation(6, 50))
    phase = np.unwrap(np.angle(hilbert(samples.astype(float))))
    cents = 1200 * np.log2(np.diff(phase)[STEADY] * RATE / (2 * np.pi) / 880)
    assert strongest_hz(cents, RATE) == 6
    assert cents.std() * np.sqrt(2) == pytest.approx(50, abs=1)


def test_tremolo_has_its_rate_and_depth():
    samples = tone(880, 2, RATE, timbre=Timbre(), tremolo=Modulation(4, 0.3))
    swing = np.abs(hilbert(samples))[STEADY] - 1
    assert strongest_hz(swing, RATE) == 4
    assert swing.max() == pytest.approx(0.3, abs=0.01)


def test_an_envelope_rises_settles_and_ends():
    curve = Envelope(attack=0.01, decay=0.1, sustain=0.4, release=0.5).curve(1, 1000)
    assert (len(curve), curve.argmax()) == (1500, 10)
    assert curve[[0, 1000, 1250, -1]] == pytest.approx([0, 0.4, 0.2, 0], abs=0.002)


def test_drums_lie_in_their_own_registers():
    rng = np.random.default_rng(0)
    assert strongest_hz(kick(RATE), RATE) < 120
    assert strongest_hz(snare(RATE, rng=rng), RATE) == pytest.approx(190, abs=10)
    assert strongest_hz(hi_hat(RATE, rng=rng), RATE) > 5000


def test_mixing_adds_and_drops_what_passes_the_end():
    track = np.ones(4, np.float32)
    for start in (1, 9):
        mix_into(track, np.ones(5, np.float32), start=start, sample_rate=2)
    assert track.tolist() == [1, 1, 2, 2]
