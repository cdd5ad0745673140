"""Mo and Niu's descriptors on the transforms that they compare their pursuit with."""

from collections.abc import Callable

import numpy as np

from mer_core.analysis import fixed_transforms
from mer_core.analysis.adaptive_descriptors import Representation, describe
from mer_core.analysis.clip import ClipAnalysis
from mer_core.analysis.gabor.passages import passages
from mer_core.features.family import Family
from mer_core.features.mo_columns import descriptor_columns


def _family(name: str, title: str, transform: Callable[[np.ndarray], Representation]) -> Family:
    def compute(analysis: ClipAnalysis) -> np.ndarray:
        rows = [describe(transform(passage.samples)) for passage in passages(analysis.audio)]
        return np.mean(rows, axis=0)

    columns = descriptor_columns(name.replace("-", "_"), title, f"{title} coefficients")
    return Family(name, 2, columns, compute)


TRANSFORM_FAMILIES = (
    _family("mo-fourier", "Fourier", fixed_transforms.fourier),
    _family("mo-stft", "STFT", fixed_transforms.short_time_fourier),
    _family("mo-wavelet", "Wavelet", fixed_transforms.wavelet),
    _family("mo-constant-q", "Constant-Q", fixed_transforms.constant_q),
    _family("mo-gammatone", "Gammatone", fixed_transforms.gammatone),
)
