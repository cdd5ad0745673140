"""The mono signal that every analysis starts from."""

from dataclasses import dataclass, replace

import numpy as np
import soxr
from numpy.typing import NDArray

Samples = NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class Audio:
    """Mono samples of shape (n,), full scale at 1, with what the user should know about them."""

    samples: Samples
    sample_rate: int
    warnings: tuple[str, ...] = ()

    @property
    def duration(self) -> float:
        """Length in seconds."""
        return len(self.samples) / self.sample_rate

    def resampled(self, rate: int) -> "Audio":
        """The same sound at `rate` Hz."""
        if rate == self.sample_rate:
            return self
        samples = soxr.resample(self.samples, self.sample_rate, rate)
        return replace(self, samples=samples, sample_rate=rate)
