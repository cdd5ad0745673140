"""A measure is a few columns with the function that fills them, so the two cannot drift apart."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from mer_core.analysis.clip import ClipAnalysis
from mer_core.features.family import Column, Concept, Family, Signal
from mer_core.features.panda.passage import Passage
from mer_core.features.panda.summaries import six_statistics

PAPER = "Panda, Malheiro and Paiva 2018"

Series = Callable[[Passage], np.ndarray]

# Name, label, meaning, and whether the statistic keeps the unit, in six_statistics' order.
STATISTICS = (
    ("mean", "mean", "average of", True),
    ("std", "SD", "spread of", True),
    ("skewness", "skewness", "lean towards high outliers in", False),
    ("kurtosis", "kurtosis", "weight of outliers in", False),
    ("max", "max", "highest value of", True),
    ("min", "min", "lowest value of", True),
)


@dataclass(frozen=True)
class Term:
    """The words of a column. `label` and `meaning` are as they read inside a sentence."""

    name: str
    label: str
    unit: str
    meaning: str


@dataclass(frozen=True)
class Measure:
    terms: tuple[Term, ...]
    compute: Callable[[Passage], Iterable[float]]


def single(
    name: str, label: str, unit: str, meaning: str, value: Callable[[Passage], float]
) -> Measure:
    return Measure((Term(name, label, unit, meaning),), lambda passage: [value(passage)])


def statistic_terms(name: str, label: str, unit: str, meaning: str) -> tuple[Term, ...]:
    return tuple(
        Term(f"{name}_{key}", f"{label} ({word})", unit if keeps else "ratio", f"{lead} {meaning}")
        for key, word, lead, keeps in STATISTICS
    )


def statistics(name: str, label: str, unit: str, meaning: str, values: Series) -> Measure:
    """The paper's "usual 6 statistics" of `values`."""
    terms = statistic_terms(name, label, unit, meaning)
    return Measure(terms, lambda passage: six_statistics(values(passage)))


def mix_and_voice(
    name: str, version: int, concept: Concept, measures: Sequence[Measure]
) -> tuple[Family, Family]:
    """The family of these measures on the mix, and its twin on the separated voice."""

    def family(prefix: str, signal: Signal) -> Family:
        terms = [term for measure in measures for term in measure.terms]
        columns = tuple(_column(term, concept, signal) for term in terms)
        return Family(prefix + name, version, columns, partial(_summarise, measures, signal))

    return family("", "mix"), family("voice-", "voice")


def _column(term: Term, concept: Concept, signal: Signal) -> Column:
    name, label, meaning = term.name, term.label, f"{term.meaning}."
    if signal == "voice":
        name, label = f"voice_{name}", f"voice: {label}"
        meaning = f"in the separated voice, {meaning}"
    label, meaning = (text[0].upper() + text[1:] for text in (label, meaning))
    return Column(name, label, term.unit, concept, "novel", signal, meaning, PAPER)


def _summarise(measures: Sequence[Measure], signal: Signal, analysis: ClipAnalysis) -> np.ndarray:
    """Each value's mean over the excerpts where it is defined, so a clip's length does not show."""
    source = analysis.voice if signal == "voice" else analysis
    passages = [Passage(source, excerpt) for excerpt in analysis.excerpts]
    rows = np.array(
        [[value for each in measures for value in each.compute(passage)] for passage in passages],
        dtype=float,
    )
    with np.errstate(invalid="ignore"):
        return np.nansum(rows, axis=0) / np.count_nonzero(~np.isnan(rows), axis=0)
