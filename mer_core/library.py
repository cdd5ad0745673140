"""The library's verbs. None of them needs a workspace."""

import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pandas as pd

from mer_core.analysis.clip import ClipAnalysis
from mer_core.analysis.transcription import Transcription, transcription
from mer_core.audio.decode import load_audio
from mer_core.audio.signal import Audio
from mer_core.errors import ModelError
from mer_core.features.family import Family
from mer_core.features.registry import column_names, find_family, resolve_families
from mer_core.learning.model import Model

Source = Audio | str | os.PathLike[str] | bytes | BinaryIO

SHIPPED_MODEL = Path(__file__).parent / "models" / "default.mer"


@dataclass(frozen=True)
class Classification:
    """`quadrant` is the likeliest class: Q1 to Q4, unless the model learnt other classes."""

    quadrant: str
    probabilities: dict[str, float]
    warnings: tuple[str, ...]


def extract_features(source: Source, *, features: str = "ren") -> pd.DataFrame:
    """One row, with a column for each feature. NaN marks a value that is undefined.

    `features` names sets or families, joined by commas.
    """
    families = resolve_families(features)
    return _feature_row(ClipAnalysis(_audio(source)), families)


def classify(source: Source, *, model: str | os.PathLike[str] | None = None) -> Classification:
    """The emotion in a piece of music, by a model file or by the shipped model."""
    fitted = open_model(model)
    audio = _audio(source)
    row = _feature_row(ClipAnalysis(audio), resolve_families(",".join(fitted.families)))
    shares = fitted.probabilities(row).iloc[0]
    probabilities = {str(label): float(share) for label, share in shares.items()}
    return Classification(str(shares.idxmax()), probabilities, audio.warnings)


def transcribe(source: Source) -> Transcription:
    """The melody's pitch and notes, and the pitches of all layers."""
    return transcription(ClipAnalysis(_audio(source)))


def _feature_row(analysis: ClipAnalysis, families: tuple[Family, ...]) -> pd.DataFrame:
    values = np.concatenate([family.extract(analysis) for family in families])
    return pd.DataFrame(values[np.newaxis], columns=column_names(families))


def open_model(path: str | os.PathLike[str] | None) -> Model:
    """A model whose features this release computes exactly as they were at training."""
    return _shipped_model() if path is None else _checked_model(Path(path))


@cache
def _shipped_model() -> Model:
    return _checked_model(SHIPPED_MODEL)


def _checked_model(path: Path) -> Model:
    model = Model.load(path)
    for name, version in model.families.items():
        if (family := find_family(name)) is None or family.version != version:
            raise ModelError(
                f"{path.name} needs version {version} of the feature family “{name}”, which this "
                "release does not have. Upgrade MER Workbench, or train the model again."
            )
    return model


def _audio(source: Source) -> Audio:
    return source if isinstance(source, Audio) else load_audio(source)
