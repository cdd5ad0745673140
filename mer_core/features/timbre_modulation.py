"""MMFCC, MOSC and MSFM/MSCM: modulation spectra of the timbre series (Ren et al., 3.2)."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from mer_core.analysis.clip import ClipAnalysis
from mer_core.analysis.modulation import texture_contrast_and_valley
from mer_core.features.family import Column, Family
from mer_core.features.ren_terms import (
    CEPSTRUM,
    CONTRAST_VALLEY,
    FLATNESS_CREST,
    RATES,
    Descriptor,
    ren_column,
)

_MEASURES = (("msc", "pulse", "regular"), ("msv", "flutter", "irregular"))
_STATISTICS = (("mean", "mean", "average"), ("std", "SD", "spread"))


def _columns(prefix: str, group: str, descriptors: Sequence[Descriptor]) -> Iterator[Column]:
    for (measure, noun, kind), (statistic, short, long) in product(_MEASURES, _STATISTICS):
        for descriptor in descriptors:
            yield ren_column(
                f"{prefix}_{measure}_{descriptor.name}_{statistic}",
                f"{noun} of {descriptor.label} ({short})",
                descriptor.unit,
                descriptor.concept,
                f"{kind} fluctuation ({measure.upper()}) in {descriptor.meaning}: "
                f"its {long} over the modulation bands.",
            )
        for rate in RATES:
            yield ren_column(
                f"{prefix}_{measure}_{rate.name}_{statistic}",
                f"{noun} of {group} at {rate.label} ({short})",
                descriptors[0].unit,
                "rhythm",
                f"{kind} fluctuation ({measure.upper()}) at {rate.label}: "
                f"its {long} over the {len(descriptors)} series of {group}.",
            )


def _summarise(analysis: ClipAnalysis, series: np.ndarray) -> np.ndarray:
    """Mean and deviation of each row and column of the MSC matrix, then of the MSV matrix."""
    summaries = []
    for excerpt in analysis.excerpts:
        matrices = texture_contrast_and_valley(series[excerpt], analysis.spectrogram.frame_rate)
        parts = product(matrices, (np.mean, np.std), (1, 0))
        summaries.append(np.hstack([summary(matrix, axis=axis) for matrix, summary, axis in parts]))
    return np.mean(summaries, axis=0)


def _mmfcc(analysis: ClipAnalysis) -> np.ndarray:
    return _summarise(analysis, analysis.timbre.cepstrum)


def _mosc(analysis: ClipAnalysis) -> np.ndarray:
    return _summarise(analysis, analysis.timbre.contrast_valley)


def _msfm_mscm(analysis: ClipAnalysis) -> np.ndarray:
    return _summarise(analysis, analysis.timbre.flatness_crest)


MMFCC = Family("mmfcc", 2, tuple(_columns("mmfcc", "MFCCs", CEPSTRUM)), _mmfcc)
MOSC = Family("mosc", 2, tuple(_columns("mosc", "contrast and valley", CONTRAST_VALLEY)), _mosc)
MSFM_MSCM = Family(
    "msfm-mscm", 2, tuple(_columns("msfm_mscm", "flatness and crest", FLATNESS_CREST)), _msfm_mscm
)
