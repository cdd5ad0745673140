"""The stretch of a clip that features summarise."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from mer_core.analysis.clip import FRAME_LENGTH, HOP_LENGTH, ClipAnalysis
from mer_core.analysis.expression import Expression
from mer_core.analysis.lazy import LazyProperty
from mer_core.analysis.pitch import SAMPLE_RATE, Note
from mer_core.features.panda.summaries import median

Result = TypeVar("Result")


class Passage:
    """One of a clip's excerpts, with the notes that begin in it. Only what is read is analysed."""

    def __init__(self, analysis: ClipAnalysis, excerpt: slice) -> None:
        self.analysis = analysis
        self.start = excerpt.start * HOP_LENGTH / SAMPLE_RATE
        last_sample = min(excerpt.stop * HOP_LENGTH + FRAME_LENGTH, len(analysis.signal.samples))
        self.end = last_sample / SAMPLE_RATE
        self.seconds = self.end - self.start
        self._results: dict[Callable, Any] = {}

    def once(self, derive: Callable[["Passage"], Result]) -> Result:
        """`derive(self)`, kept for the other features that need it."""
        if derive not in self._results:
            self._results[derive] = derive(self)
        return self._results[derive]

    def cut(self, series: np.ndarray, step: float) -> np.ndarray:
        """The passage's part of a series that has a value every `step` seconds."""
        return series[round(self.start / step) : max(round(self.end / step), 1)]

    @LazyProperty
    def _note_range(self) -> slice:
        starts = [note.start for note in self.analysis.notes]
        return slice(*np.searchsorted(starts, [self.start, self.end]).tolist())

    @LazyProperty
    def notes(self) -> list[Note]:
        return self.analysis.notes[self._note_range]

    @LazyProperty
    def expressions(self) -> list[Expression]:
        return self.analysis.expressions[self._note_range]

    @LazyProperty
    def midi(self) -> np.ndarray:
        return np.array([note.midi for note in self.notes], dtype=float)

    @LazyProperty
    def durations(self) -> np.ndarray:
        return np.array([note.duration for note in self.notes], dtype=float)

    @LazyProperty
    def intensities(self) -> np.ndarray:
        """Each note's median salience (Eq. 4)."""
        return np.array([median(note.salience) for note in self.notes], dtype=float)
