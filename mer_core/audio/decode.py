"""Read any common audio file, by its content, or say why it cannot be used."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import soxr
from numpy.typing import NDArray

from mer_core.audio.channels import mono_weights
from mer_core.audio.readers import Reader, open_reader
from mer_core.audio.signal import Audio, Samples
from mer_core.audio.source import AudioSource, Payload, open_payload, source_name
from mer_core.errors import AudioError

MIN_SECONDS = 1.0
MAX_SECONDS = 2 * 3600
MIN_SAMPLE_RATE = 4000
MAX_SAMPLE_RATE = 384_000
SHORT_CLIP_SECONDS = 10.0
LOW_SAMPLE_RATE = 22_050

# -80 dB of full scale, which is just above the dither of 16-bit silence.
_SILENT_PEAK = 1e-4
# Far above any overload, yet low enough that squares stay finite in float32.
_MAX_PEAK = 1e10
# Lossy decoders overshoot full scale a little; floats beyond this were saved on another scale.
_OVERLOAD_PEAK = 8.0
_MAX_DAMAGED_SHARE = 0.5
_CUT_OFF_SECONDS = 1.0


Fold = Callable[[Samples], Samples]


@dataclass(frozen=True)
class _Decoded:
    samples: Samples
    sample_rate: int
    warnings: tuple[str, ...]
    channel_products: NDArray[np.float64]
    fold: Fold
    # Of the folded samples, before any resampling.
    lowest: float
    highest: float

    @property
    def overload(self) -> float:
        """What the samples must be divided by: 1 for all but files saved on another scale."""
        peak = max(self.highest, -self.lowest)
        return peak if peak > _OVERLOAD_PEAK else 1.0


class Recording:
    """An open file, for pieces too long to hold at their own rate: `load`, then `passages`."""

    def __init__(self, payload: Payload, name: str) -> None:
        self._payload = payload
        self._name = name
        self._fold: Fold = _average
        self._overload = 1.0

    def load(self, *, sample_rate: int | None = None) -> Audio:
        """All of it, as `load_audio` gives it. Also settles how `passages` mixes the channels."""
        decoded = _decode_sound(self._payload, self._name, _average, sample_rate)
        self._fold, self._overload = decoded.fold, decoded.overload
        return Audio(decoded.samples, decoded.sample_rate, decoded.warnings)

    def passages(self, spans: Iterable[tuple[float, float]]) -> Iterator[Audio]:
        """The sound from each start to its end (s), at the file's own rate, one at a time.

        The spans are in order and do not overlap.
        """
        with open_reader(self._payload, name=self._name) as reader:
            blocks = map(self._fold, reader.blocks())
            block, position = np.empty(0, dtype=np.float32), 0
            for span in spans:
                start, end = (round(seconds * reader.sample_rate) for seconds in span)
                parts = []
                while True:
                    if start < position + len(block):
                        parts.append(block[max(start - position, 0) : end - position])
                    if end <= position + len(block) or (following := next(blocks, None)) is None:
                        break
                    block, position = following, position + len(block)
                samples = np.concatenate([block[:0], *parts]) / self._overload
                yield Audio(samples, reader.sample_rate)


@contextmanager
def open_recording(source: AudioSource, *, name: str | None = None) -> Iterator[Recording]:
    name = name or source_name(source)
    with open_payload(source, name=name) as payload:
        yield Recording(payload, name)


def load_audio(
    source: AudioSource, *, sample_rate: int | None = None, name: str | None = None
) -> Audio:
    """Decode a path, bytes or an open binary file to mono.

    `sample_rate` is in Hz, and None keeps the file's own. `name` is what messages call the file.
    Raises AudioError for anything that cannot be analysed.
    """
    with open_recording(source, name=name) as recording:
        return recording.load(sample_rate=sample_rate)


def load_channels(source: AudioSource, *, name: str | None = None) -> tuple[Samples, int]:
    """Samples of shape (n, 1 or 2) for listening, and their rate in Hz.

    Stereo is kept. Surround, one-sided and opposite-phase files give their mono mix.
    Refuses what `load_audio` refuses.
    """
    name = name or source_name(source)
    with open_payload(source, name=name) as payload:
        decoded = _decode_sound(payload, name, _keep_stereo, None)
    return decoded.samples.reshape(len(decoded.samples), -1), decoded.sample_rate


def _average(block: Samples) -> Samples:
    channels = block.shape[1]
    return block @ np.full(channels, 1 / channels, dtype=np.float32)


def _keep_stereo(block: Samples) -> Samples:
    return block if block.shape[1] == 2 else _average(block)


def _decode_sound(payload: Payload, name: str, fold: Fold, sample_rate: int | None) -> _Decoded:
    """Decoding the rare odd file twice spares holding all channels of every file in memory."""
    decoded = _decode(payload, name, fold, sample_rate)
    weights = mono_weights(decoded.channel_products)
    if not (weights > 0).all():
        del decoded  # or both mixes would be held at once
        decoded = _decode(payload, name, lambda block: block @ weights, sample_rate)
    if (decoded.highest - decoded.lowest) / 2 < _SILENT_PEAK:
        raise AudioError(f"{name} is silent. Choose a recording with sound in it.")
    np.divide(decoded.samples, decoded.overload, out=decoded.samples)
    return decoded


def _decode(payload: Payload, name: str, fold: Fold, sample_rate: int | None) -> _Decoded:
    """Each block is folded and resampled as it comes. Only a mono fold can be resampled."""
    with open_reader(payload, name=name) as reader:
        _check_rate(reader.sample_rate, name)
        _check_not_too_long(reader.stated_seconds or 0, name)
        rate = reader.sample_rate if sample_rate is None else sample_rate
        resampler = None
        if rate != reader.sample_rate:
            resampler = soxr.ResampleStream(reader.sample_rate, rate, 1)
        # It grows in place, where joining a list of blocks would hold the sound twice.
        sound = bytearray()
        frames = 0
        products = np.zeros((1, 1))
        lowest, highest = np.inf, -np.inf
        for block in reader.blocks():
            frames += len(block)
            _check_not_too_long(frames / reader.sample_rate, name)
            # NaN fails this comparison too.
            if not np.abs(block).max() < _MAX_PEAK:
                raise AudioError(f"{name} holds samples that are NaN or infinite. Export it again.")
            products = products + block.T @ block
            folded = fold(block)
            lowest, highest = min(lowest, float(folded.min())), max(highest, float(folded.max()))
            sound += (resampler.resample_chunk(folded) if resampler else folded).tobytes()
    seconds = frames / reader.sample_rate
    _check_enough_sound(reader, seconds, name)
    if resampler:
        sound += resampler.resample_chunk(folded[:0], last=True).tobytes()
    samples = np.frombuffer(sound, dtype=np.float32).reshape(-1, *folded.shape[1:])
    return _Decoded(samples, rate, _warnings(reader, seconds), products, fold, lowest, highest)


def _check_rate(sample_rate: int, name: str) -> None:
    if not MIN_SAMPLE_RATE <= sample_rate <= MAX_SAMPLE_RATE:
        raise AudioError(
            f"{name} has a sample rate of {sample_rate:,} Hz. Save it again at a rate from "
            f"{MIN_SAMPLE_RATE:,} to {MAX_SAMPLE_RATE:,} Hz."
        )


def _check_not_too_long(seconds: float, name: str) -> None:
    if seconds > MAX_SECONDS:
        raise AudioError(
            f"{name} is longer than the limit of {MAX_SECONDS / 60:g} minutes. Cut it into parts."
        )


def _check_enough_sound(reader: Reader, seconds: float, name: str) -> None:
    if reader.damaged_share > _MAX_DAMAGED_SHARE:
        raise AudioError(
            f"{name} is damaged or copy-protected: most of it cannot be decoded. Use another copy."
        )
    if seconds < MIN_SECONDS:
        raise AudioError(
            f"{name} is too short to analyse ({seconds:.2f} s). "
            f"Use at least {MIN_SECONDS:g} s, and ideally 30 s."
        )


def _warnings(reader: Reader, seconds: float) -> tuple[str, ...]:
    warnings = []
    if reader.sample_rate < LOW_SAMPLE_RATE:
        warnings.append(
            f"The sample rate is only {reader.sample_rate:,} Hz, so the treble is missing "
            "and results are less reliable."
        )
    if seconds < SHORT_CLIP_SECONDS:
        warnings.append(f"The clip is short ({seconds:.1f} s), so results are less reliable.")
    if reader.damaged_share > 0:
        warnings.append("Damaged parts of the file were skipped.")
    if reader.stated_seconds and reader.stated_seconds - seconds > _CUT_OFF_SECONDS:
        warnings.append(
            f"The file is incomplete: it holds {seconds:.0f} s of a stated "
            f"{reader.stated_seconds:.0f} s."
        )
    return tuple(warnings)
