"""The predominant melody, after Salamon and Gómez (2012). See docs/methods/melody.md."""

import numpy as np

from mer_core.analysis.pitch import Melody, frame_count
from mer_core.analysis.spectra import frame_blocks
from mer_core.analysis.tracking.contours import contour_traits
from mer_core.analysis.tracking.peaks import frame_magnitudes, spectral_peaks
from mer_core.analysis.tracking.salience import CANDIDATES, LOWEST_HZ, Candidates, pitch_candidates
from mer_core.analysis.tracking.selection import UNVOICED, best_path
from mer_core.analysis.tracking.voicing import melody_evidence


def predominant_melody(samples: np.ndarray) -> Melody:
    """The lead's pitch (Hz) and salience in each frame of mono samples at 22,050 Hz.

    Salience is the root of the summed squared amplitudes of the pitch's harmonics, so a sine of
    amplitude 0.5 gives 0.5. Both are float32, and 0 where there is no melody.
    """
    # Analysing at full scale makes every floor relative to the clip.
    level = max(float(samples.max()), -float(samples.min())) or 1.0
    candidates = _find_candidates(samples, gain=1 / level)
    traits = contour_traits(candidates)
    evidence = melody_evidence(traits, candidates.purity)
    evidence[candidates.salience == 0] = -np.inf
    path = best_path(traits.cents, evidence)
    chosen, voiced = (np.arange(len(path)), path), path != UNVOICED
    return Melody(
        f0=LOWEST_HZ * np.exp2(traits.cents[chosen] / 1200) * voiced,
        salience=level * candidates.amplitude[chosen] * voiced,
    )


def _find_candidates(samples: np.ndarray, *, gain: float) -> Candidates:
    frames = range(frame_count(len(samples)))
    fields = np.empty((len(Candidates._fields), len(frames), CANDIDATES), dtype=np.float32)
    for block in frame_blocks(len(frames)):
        magnitude = frame_magnitudes(samples, frames[block], gain=gain)
        fields[:, block] = pitch_candidates(spectral_peaks(magnitude))
    return Candidates(*fields)
