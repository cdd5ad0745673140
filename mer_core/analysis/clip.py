"""One analysis per clip. Features and plots read the same object, so they show the same thing."""

from mer_core.analysis.excerpts import sounding_excerpts
from mer_core.analysis.lazy import LazyProperty
from mer_core.analysis.modulation import JointModulation, joint_modulation
from mer_core.analysis.spectra import Spectrogram, magnitude_spectrogram
from mer_core.analysis.timbre import Timbre, short_term_timbre
from mer_core.audio.signal import Audio

SAMPLE_RATE = 22_050
FRAME_LENGTH = 1024
HOP_LENGTH = 512
PRE_EMPHASIS = 0.95
# 30.1 s: the usual length of a dataset's clips, and a fast size for the FFT.
EXCERPT_FRAMES = 1296


class ClipAnalysis:
    """Each result is computed when first read, and kept. Threads may share an analysis."""

    def __init__(self, audio: Audio) -> None:
        self.audio = audio

    @LazyProperty
    def signal(self) -> Audio:
        """The clip at 22,050 Hz."""
        return self.audio.resampled(SAMPLE_RATE)

    @LazyProperty
    def spectrogram(self) -> Spectrogram:
        """Pre-emphasised, half-overlapping frames of 46 ms."""
        return magnitude_spectrogram(
            self.signal.samples,
            SAMPLE_RATE,
            frame_length=FRAME_LENGTH,
            hop_length=HOP_LENGTH,
            pre_emphasis=PRE_EMPHASIS,
        )

    @LazyProperty
    def excerpts(self) -> list[slice]:
        """The spectrogram's frames in runs of up to 30 s, which features are averaged over."""
        return sounding_excerpts(self.spectrogram.magnitude, length=EXCERPT_FRAMES)

    @LazyProperty
    def timbre(self) -> Timbre:
        return short_term_timbre(self.spectrogram)

    @LazyProperty
    def joint_modulation(self) -> JointModulation:
        return joint_modulation(self.spectrogram, self.excerpts, length=EXCERPT_FRAMES)
