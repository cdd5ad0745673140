"""AMSC/AMSV and AMSFM/AMSCM: measures of each joint band (Ren et al., 5.1)."""

import numpy as np

from mer_core.analysis.clip import ClipAnalysis
from mer_core.features.family import Column, Family
from mer_core.features.ren_terms import OCTAVES, RATES, ren_column


def _columns(prefix: str, measure: str, unit: str, meaning: str) -> tuple[Column, ...]:
    return tuple(
        ren_column(
            f"{prefix}_{octave.name}_{rate.name}",
            f"modulation {measure}, {octave.label} at {rate.label}",
            unit,
            "rhythm",
            f"{meaning}, for sound in {octave.label} that rises and falls at {rate.label}.",
        )
        for octave in OCTAVES
        for rate in RATES
    )


def _contrast_and_valley(analysis: ClipAnalysis) -> np.ndarray:
    joint = analysis.joint_modulation
    return np.ravel([joint.contrast, joint.valley])


def _flatness_and_crest(analysis: ClipAnalysis) -> np.ndarray:
    joint = analysis.joint_modulation
    return np.ravel([joint.flatness, joint.crest])


AMSC_AMSV = Family(
    "amsc-amsv",
    2,
    _columns("amsc", "contrast", "dB", "how far the strongest fluctuations exceed the weakest")
    + _columns("amsv", "valley", "dB", "the level of the weakest fluctuations"),
    _contrast_and_valley,
)
AMSFM_AMSCM = Family(
    "amsfm-amscm",
    2,
    _columns("amsfm", "flatness", "ratio", "how evenly spread the fluctuations are")
    + _columns("amscm", "crest", "ratio", "how far one fluctuation exceeds the average"),
    _flatness_and_crest,
)
