"""The joint features without pre-emphasis, to measure what it adds (Ren et al., Tables 7, 8)."""

from dataclasses import replace

import numpy as np

from mer_core.analysis.clip import EXCERPT_FRAMES, FRAME_LENGTH, HOP_LENGTH, ClipAnalysis
from mer_core.analysis.modulation import joint_modulation
from mer_core.analysis.pitch import SAMPLE_RATE
from mer_core.analysis.spectra import magnitude_spectrogram
from mer_core.features.family import Column, Family
from mer_core.features.joint_modulation import AMSC_AMSV, AMSFM_AMSCM


def _twin(column: Column) -> Column:
    return replace(
        column,
        name=f"unemphasised_{column.name}",
        label=column.label.replace("Modulation", "Unemphasised", 1),
        meaning=f"{column.meaning} Measured without pre-emphasis.",
    )


def _measures(analysis: ClipAnalysis) -> np.ndarray:
    spectrogram = magnitude_spectrogram(
        analysis.signal.samples, SAMPLE_RATE, frame_length=FRAME_LENGTH, hop_length=HOP_LENGTH
    )
    # The same excerpts as with pre-emphasis, so that the filter is the only difference.
    joint = joint_modulation(spectrogram, analysis.excerpts, length=EXCERPT_FRAMES)
    return np.ravel([joint.contrast, joint.valley, joint.flatness, joint.crest])


JOINT_UNEMPHASISED = Family(
    "joint-unemphasised",
    1,
    tuple(_twin(column) for column in AMSC_AMSV.columns + AMSFM_AMSCM.columns),
    _measures,
)
