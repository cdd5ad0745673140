import os
from pathlib import Path

import numpy as np
import pytest
import soundfile
from hypothesis import settings

from mer_core.audio.synthesis import Modulation, Timbre, midi_to_hz, mix_into, tone
from mer_core.workspace.store import Workspace

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def reference_data():
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("MER_REFERENCE_DATA", default))
    if not folder.is_dir():
        pytest.skip("the reference data is absent: set MER_REFERENCE_DATA")
    return folder


@pytest.fixture
def workspace(tmp_path):
    opened = Workspace(tmp_path / "workspace")
    yield opened
    opened.engine.dispose()


@pytest.fixture
def music(tmp_path):
    """Twelve clips of 2 s, `Q1/q1-0.wav` to `Q4/q4-2.wav`. Each class has its pitch and pulse."""
    rate = 22_050
    times = np.arange(2 * rate) / rate
    random = np.random.default_rng(0)
    for number in range(1, 5):
        folder = tmp_path / "music" / f"Q{number}"
        folder.mkdir(parents=True)
        for take in range(3):
            tone = np.sin(2 * np.pi * (70 * 3**number + take) * times)
            pulse = 1 + 0.8 * np.sin(2 * np.pi * 3 * number * times)
            samples = 0.3 * tone * pulse + random.normal(0, 0.003 * number**2, len(times))
            soundfile.write(folder / f"q{number}-{take}.wav", samples, rate)
    return tmp_path / "music"


@pytest.fixture
def tune(tmp_path):
    """A4, C5, then E5 with a vibrato of 6 Hz and 50 cents: each 1 s, from 0.5, 2 and 3.5 s."""
    rate = 22_050
    samples = np.zeros(5 * rate, np.float32)
    for start, midi, vibrato in ((0.5, 69, None), (2, 72, None), (3.5, 76, Modulation(6, 50))):
        sound = tone(midi_to_hz(midi), 1, rate, timbre=Timbre((1, 0.6, 0.4, 0.2)), vibrato=vibrato)
        mix_into(samples, 0.3 * sound, start=start, sample_rate=rate)
    path = tmp_path / "tunes" / "tune.wav"
    path.parent.mkdir()
    soundfile.write(path, samples, rate)
    return path
