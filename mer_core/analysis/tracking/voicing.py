"""How strongly each candidate claims to be the melody, against there being none."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from mer_core.analysis.pitch import HOP_SECONDS
from mer_core.analysis.tracking.contours import ContourTraits

# A passage is a triangular window that reaches this far to either side: a few phrases.
PASSAGE_FRAMES = round(7.5 / HOP_SECONDS) | 1

# A contour is believed by its clarity × the root of its frames, counted up to a note's worth.
# Chance alignments in noise are both faint and brief, and stay below the first value.
NOTE_FRAMES = 40
NOISE_SIGNIFICANCE = 0.3
TONE_SIGNIFICANCE = 0.5

# Where the lead fluctuates like a voice, contours that do so gain up to this much.
VOICE_BONUS = 3.0
SUNG_FLUCTUATION = 0.7
PLAYED_FLUCTUATION = 0.2
# The notes of a steady chord pass for harmonics of a root that nobody plays. Among instruments,
# a pitch without a fundamental therefore loses this much. A voice's fundamental is often weak.
ROOT_PENALTY = 0.7

# Pitches within a fourth of the passage's centre keep their weight; far ones keep a part.
REGISTER_CENTS = 500.0
OUTLIER_WEIGHT = 0.3

# The voicing threshold, as a share of the lead's salience, under a full accompaniment.
THRESHOLD_SHARE = 0.42
# The amplitude of all but the lead, as a share of the whole, in a full mix and in a clean solo.
FULL_RESIDUE = 0.35
SOLO_RESIDUE = 0.03
# A passage is never measured against less than this share of the whole clip's lead.
QUIETEST_PASSAGE = 0.1
_TINY = 1e-12


def melody_evidence(traits: ContourTraits, purity: np.ndarray) -> np.ndarray:
    """Weighted salience / voicing threshold - 1: (frames, CANDIDATES), positive for melody."""
    weight = traits.salience * _tonal_weight(traits)
    singing = _singing(traits.fluctuation, weight)
    weight *= 1 + VOICE_BONUS * singing[:, None] * traits.fluctuation
    accompaniment = _accompaniment(purity, weight)
    chordal = (1 - singing) * accompaniment
    weight *= 1 - ROOT_PENALTY * chordal[:, None] * (1 - traits.fundamental)
    weight *= _register_weight(traits.cents, weight, accompaniment)
    threshold = THRESHOLD_SHARE * np.sqrt(accompaniment) * _lead_level(weight)
    return weight / (threshold[:, None] + _TINY) - 1


def _tonal_weight(traits: ContourTraits) -> np.ndarray:
    significance = traits.clarity * np.sqrt(np.minimum(traits.length, NOTE_FRAMES))
    excess = significance - NOISE_SIGNIFICANCE
    return np.clip(excess / (TONE_SIGNIFICANCE - NOISE_SIGNIFICANCE), 0, 1)


def _singing(fluctuation: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """0 where a steady instrument leads the passage and 1 where a voice does: (frames,)."""
    excess = _lead_mean(fluctuation, weight) - PLAYED_FLUCTUATION
    return np.clip(excess / (SUNG_FLUCTUATION - PLAYED_FLUCTUATION), 0, 1)


def _accompaniment(purity: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Near 0 in a solo and 1 in a full mix: (frames,)."""
    residue = np.sqrt(np.maximum(1 - _lead_mean(purity, weight), 0))
    return np.clip(residue, SOLO_RESIDUE, FULL_RESIDUE) / FULL_RESIDUE


def _register_weight(
    cents: np.ndarray, weight: np.ndarray, accompaniment: np.ndarray
) -> np.ndarray:
    """Below 1 for octave errors and outliers. A solo may leap as it likes."""
    excess = np.abs(cents - _lead_mean(cents, weight)[:, None]) / REGISTER_CENTS - 1
    remoteness = 1 - np.exp(-0.5 * np.square(np.clip(excess, 0, 6)))
    return 1 - (1 - OUTLIER_WEIGHT) * np.square(accompaniment[:, None]) * remoteness


def _lead_level(weight: np.ndarray) -> np.ndarray:
    """The typical weight of the lead while it sounds: (frames,)."""
    lead = weight.max(axis=1).astype(np.float64)
    overall = (lead**3).sum() / (lead.sum() + _TINY)
    return np.sqrt(np.maximum(_passage_mean(lead**2, lead), QUIETEST_PASSAGE**2 * overall))


def _lead_mean(values: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """The passage's mean of `values` at each frame's strongest candidate, by its squared weight."""
    lead = np.arange(len(weight)), weight.argmax(axis=1)
    return _passage_mean(values[lead], np.square(weight[lead], dtype=np.float64))


def _passage_mean(values: np.ndarray, weight: np.ndarray) -> np.ndarray:
    sums = np.stack([values * weight, weight])
    for _ in range(2):
        sums = uniform_filter1d(sums, PASSAGE_FRAMES, mode="constant")
    return (sums[0] / np.maximum(sums[1], _TINY)).astype(np.float32)
