"""Medleys of 4Q clips, whose changes of mood are known."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mer_core.audio.decode import load_audio
from mer_core.audio.signal import Audio
from mer_core.quadrants import QUADRANTS

SAMPLE_RATE = 22_050
SHORTEST_SECONDS, LONGEST_SECONDS = 18, 55
FADE_SECONDS = 1
HALVES = ("development", "report")


@dataclass(frozen=True)
class Medley:
    audio: Audio
    boundaries: np.ndarray  # the middle of each cross-fade, s


def clips_of_half(folder: Path, half: str) -> dict[str, list[Path]]:
    """Every other clip of each quadrant, by name. The detector was developed on one half only."""
    return {
        code: sorted((folder / code).glob("*.mp3"))[HALVES.index(half) :: len(HALVES)]
        for code in QUADRANTS
    }


def make_medley(clips: dict[str, list[Path]], count: int, random: np.random.Generator) -> Medley:
    """Neighbours are of different quadrants. Each clip is cut or looped, at its own level."""
    fade = np.linspace(0, 1, FADE_SECONDS * SAMPLE_RATE, dtype=np.float32)
    parts: list[np.ndarray] = []
    boundaries = []
    code = None
    for _ in range(count):
        code = str(random.choice([other for other in clips if other != code]))
        path = clips[code][random.integers(len(clips[code]))]
        length = round(random.uniform(SHORTEST_SECONDS, LONGEST_SECONDS) * SAMPLE_RATE)
        part = np.resize(load_audio(path, sample_rate=SAMPLE_RATE).samples, length)
        if parts:
            part[: len(fade)] = fade * part[: len(fade)] + (1 - fade) * parts[-1][-len(fade) :]
            parts[-1] = parts[-1][: -len(fade)]
            boundaries.append(sum(map(len, parts)) / SAMPLE_RATE + FADE_SECONDS / 2)
        parts.append(part)
    return Medley(Audio(np.concatenate(parts), SAMPLE_RATE), np.array(boundaries))
