"""A feature family: a name, a version, a fixed list of columns and one function."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

if TYPE_CHECKING:
    from mer_core.analysis.clip import ClipAnalysis

Concept = Literal[
    "melody", "harmony", "rhythm", "dynamics", "tone colour", "expressivity", "texture", "form"
]
Origin = Literal["standard", "novel"]
Signal = Literal["mix", "voice"]


@dataclass(frozen=True)
class Column:
    """One feature.

    Users' tables carry `name`, so it never changes. `unit` is "ratio" for a pure number.
    `origin` is "novel" for the features that Panda et al. introduced.
    """

    name: str
    label: str
    unit: str
    concept: Concept
    origin: Origin
    signal: Signal
    meaning: str
    paper: str


@dataclass(frozen=True)
class Family:
    """Raise `version` whenever the values change: stored values are reused until then."""

    name: str
    version: int
    columns: tuple[Column, ...]
    compute: Callable[["ClipAnalysis"], np.ndarray]

    def extract(self, analysis: "ClipAnalysis") -> np.ndarray:
        """One float32 for each column; NaN where it is undefined, and never infinite."""
        with np.errstate(over="ignore"):
            values = np.array(self.compute(analysis), dtype=np.float32)
        if values.shape != (len(self.columns),):
            raise ValueError(
                f"Family {self.name} has {len(self.columns)} columns, "
                f"but computed an array of shape {values.shape}."
            )
        values[np.isinf(values)] = np.nan
        return values
