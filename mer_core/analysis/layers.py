"""Musical layers: the pitches that sound together in each frame (Panda et al. 2018, 3.4.5)."""

import numpy as np
from numba import njit
from numpy.lib.stride_tricks import sliding_window_view

from mer_core.analysis.frame_pitches import MOST_LAYERS, frame_pitches
from mer_core.analysis.partials import FRAME_LENGTH, find_partials, frame_magnitudes
from mer_core.analysis.pitch import HOP_LENGTH, Layers, frame_count
from mer_core.analysis.spectra import frame_blocks

# Pitches are measured in every fourth frame, 23 ms apart.
STRIDE = 4
# Frames this far under the loudest (-60 dB) are silence.
SILENCE = 0.001
# A pitch must hold through most of this many measurements on either side: 160 ms in all.
CONTEXT = 3
LEAST_SUPPORT = 0.5
# Semitones. Nearer pitches are one layer.
SAME_LAYER = 0.7


def simultaneous_pitches(samples: np.ndarray) -> Layers:
    """The f0s (Hz) of each 5.8 ms frame of mono samples at 22,050 Hz, without their harmonics."""
    step = STRIDE * HOP_LENGTH
    frames = sliding_window_view(np.pad(samples, FRAME_LENGTH // 2), FRAME_LENGTH)[::step]
    pitches = np.zeros((len(frames), 2 * MOST_LAYERS), np.float32)
    confidence = np.zeros_like(pitches)
    levels = np.empty(len(frames), np.float32)
    for block in frame_blocks(len(frames)):
        magnitudes = frame_magnitudes(frames[block])
        levels[block] = magnitudes.max(axis=1)
        for frame, magnitude in enumerate(magnitudes, block.start):
            frame_pitches(*find_partials(magnitude), pitches[frame], confidence[frame])
    confidence[levels <= SILENCE * levels.max()] = 0

    lasting = lasting_pitches(pitches, confidence)
    lasting.sort(axis=1)
    lasting[np.isinf(lasting)] = 0
    nearest = (np.arange(frame_count(len(samples))) + STRIDE // 2) // STRIDE
    return Layers(lasting[np.minimum(nearest, len(lasting) - 1)])


@njit(cache=True, nogil=True)
def lasting_pitches(pitches: np.ndarray, confidence: np.ndarray) -> np.ndarray:
    """Drop the pitches that flicker and bridge short gaps: (frames, most layers), inf for none."""
    frames, slots = pitches.shape
    ratio = 2 ** (SAME_LAYER / 12)
    lasting = np.full((frames, MOST_LAYERS), np.inf, np.float32)
    for frame in range(frames):
        first, last = max(0, frame - CONTEXT), min(frames, frame + CONTEXT + 1)
        count = 0
        for source in (frame, max(frame - 1, 0), min(frame + 1, frames - 1)):
            for slot in range(slots):
                if confidence[source, slot] == 0 or count == MOST_LAYERS:
                    continue
                low, high = pitches[source, slot] / ratio, pitches[source, slot] * ratio
                known = False
                for layer in range(count):
                    known |= low < lasting[frame, layer] < high
                if known:
                    continue
                support = 0.0
                for neighbour in range(first, last):
                    strongest = 0.0
                    for other in range(slots):
                        if low < pitches[neighbour, other] < high:
                            strongest = max(strongest, confidence[neighbour, other])
                    support += strongest
                if support > LEAST_SUPPORT * (last - first):
                    lasting[frame, count] = pitches[source, slot]
                    count += 1
    return lasting
