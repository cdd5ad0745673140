"""The words that the columns of Ren's six families are made of."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from mer_core.analysis.modulation import MODULATION_EDGES
from mer_core.analysis.timbre import MFCC_COUNT, OCTAVE_EDGES
from mer_core.features.family import Column, Concept

PAPER = "Ren, Wu and Jang 2015"


@dataclass(frozen=True)
class Band:
    name: str
    label: str


@dataclass(frozen=True)
class Descriptor:
    """A quantity that is measured in every frame. `label` is as it reads inside a sentence."""

    name: str
    label: str
    unit: str
    meaning: str
    concept: Concept = "tone colour"


def ren_column(name: str, label: str, unit: str, concept: Concept, meaning: str) -> Column:
    return Column(
        name, _capitalised(label), unit, concept, "standard", "mix", _capitalised(meaning), PAPER
    )


def _capitalised(text: str) -> str:
    return text[0].upper() + text[1:]


def _bands(prefix: str, edges: Sequence[str]) -> tuple[Band, ...]:
    return tuple(
        Band(f"{prefix}{number}", f"{low}-{high} Hz")
        for number, (low, high) in enumerate(pairwise(edges), start=1)
    )


OCTAVES = _bands("octave", [str(edge) for edge in OCTAVE_EDGES])
RATES = _bands("rate", [f"{edge:.2g}" for edge in MODULATION_EDGES])


def _in_each_octave(name: str, unit: str, meaning: str) -> tuple[Descriptor, ...]:
    return tuple(
        Descriptor(
            f"{name}_{octave.name}",
            f"spectral {name}, {octave.label}",
            unit,
            f"{meaning} in {octave.label}",
        )
        for octave in OCTAVES
    )


# Each tuple follows the order of the series of that name in `Timbre`.
SHAPE = (
    Descriptor("centroid", "spectral centroid", "Hz", "the brightness of the sound"),
    Descriptor("flux", "spectral flux", "ratio", "the spectrum's change between frames"),
    Descriptor("rolloff", "spectral rolloff", "Hz", "the frequency above 85% of the spectrum"),
    Descriptor("skewness", "spectral skewness", "ratio", "the spectrum's lean to low frequencies"),
    Descriptor("kurtosis", "spectral kurtosis", "ratio", "the peakedness of the spectrum"),
)
CEPSTRUM = (
    Descriptor("energy", "energy", "dB", "the level of the sound", "dynamics"),
    *(
        Descriptor(
            f"mfcc{number}", f"MFCC {number}", "dB", f"cosine term {number} of the mel spectrum"
        )
        for number in range(1, MFCC_COUNT + 1)
    ),
)
CONTRAST_VALLEY = (
    *_in_each_octave("contrast", "dB", "the height of partials above the noise"),
    *_in_each_octave("valley", "dB", "the level of the noise between partials"),
)
FLATNESS_CREST = (
    *_in_each_octave("flatness", "ratio", "the noisiness of the sound"),
    *_in_each_octave("crest", "ratio", "the prominence of the strongest partial"),
)
