"""MuStd: the mean and standard deviation of each short-term descriptor (Ren et al., 3.1)."""

import numpy as np

from mer_core.analysis.clip import ClipAnalysis
from mer_core.features.family import Family
from mer_core.features.ren_terms import CEPSTRUM, CONTRAST_VALLEY, FLATNESS_CREST, SHAPE, ren_column

_STATISTICS = (("mean", "mean", "average of"), ("std", "SD", "variation over time in"))
_COLUMNS = tuple(
    ren_column(
        f"{descriptor.name}_{name}",
        f"{descriptor.label} ({label})",
        descriptor.unit,
        descriptor.concept,
        f"{meaning} {descriptor.meaning}.",
    )
    for name, label, meaning in _STATISTICS
    for descriptor in (*SHAPE, *CEPSTRUM, *CONTRAST_VALLEY, *FLATNESS_CREST)
)


def _means_and_deviations(analysis: ClipAnalysis) -> np.ndarray:
    timbre = analysis.timbre
    series = np.hstack(
        [timbre.shape, timbre.cepstrum, timbre.contrast_valley, timbre.flatness_crest],
        dtype=np.float64,
    )
    excerpts = [series[excerpt] for excerpt in analysis.excerpts]
    return np.mean([np.hstack([part.mean(axis=0), part.std(axis=0)]) for part in excerpts], axis=0)


MUSTD = Family("mustd", 1, _COLUMNS, _means_and_deviations)
