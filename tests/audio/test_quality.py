import numpy as np
import pytest

from mer_core.audio.decode import load_channels
from mer_core.audio.quality import quality_flags
from tests.audio.sounds import mp3, noise, sine

RATE = 16_000
SOUND = noise(20, rate=RATE)
TIMES = np.arange(len(SOUND)) / RATE
CLIPPED = np.clip(8 * SOUND, -1, 1)


def with_gap(start, end):
    return np.where((start <= TIMES) & (end > TIMES), 1e-3 * SOUND, SOUND)


CASES = {
    "plain": (SOUND, ()),
    "a low tone": (sine(55, seconds=12, rate=RATE), ()),
    "soft": (SOUND / 10, ()),
    "limited": (0.99 * np.tanh(5 * SOUND), ()),
    "a few overs": (np.clip(3.5 * SOUND, -1, 1), ()),
    "a fade of 60 dB in 8 s": (SOUND * 10 ** (-3 * np.clip((TIMES - 12) / 8, 0, 1)), ()),
    "a pause": (with_gap(5, 7), ()),
    "a gap": (with_gap(5, 9), ("silence",)),
    "a gap on an offset": (with_gap(5, 9) + 0.1, ("silence",)),
    "a late start": (with_gap(0, 4), ("silence",)),
    "mostly silent": (with_gap(4, 20), ("silence", "short")),
    "one click": (np.where(TIMES < 0.2, SOUND, 0), ("silence", "quiet", "short")),
    "brief": (SOUND[: 6 * RATE], ("short",)),
    "faint": (SOUND / 50, ("quiet",)),
    "clipped": (CLIPPED, ("clipping",)),
    "clipped, then lowered": (np.clip(sine(seconds=12), -0.2, 0.2), ("clipping",)),
    "clipped on one side": (np.column_stack([SOUND, CLIPPED]), ("clipping",)),
}


@pytest.mark.parametrize("case", CASES)
def test_flags(case):
    samples, expected = CASES[case]
    assert quality_flags(samples.reshape(len(samples), -1), RATE) == expected


def test_clipping_is_still_found_in_an_mp3():
    assert quality_flags(*load_channels(mp3(CLIPPED, rate=RATE))) == ("clipping",)
