"""Read any common audio file, by its content, or say why it cannot be used."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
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


@dataclass(frozen=True)
class _Decoded:
    samples: Samples
    sample_rate: int
    warnings: tuple[str, ...]
    channel_products: NDArray[np.float64]


def load_audio(
    source: AudioSource, *, sample_rate: int | None = None, name: str | None = None
) -> Audio:
    """Decode a path, bytes or an open binary file to mono.

    `sample_rate` is in Hz, and None keeps the file's own. `name` is what messages call the file.
    Raises AudioError for anything that cannot be analysed.
    """
    name = name or source_name(source)
    with open_payload(source, name=name) as payload:
        decoded = _decode(payload, name, _average)
        decoded = _remix_if_needed(decoded, payload, name)
    audio = Audio(decoded.samples, decoded.sample_rate, decoded.warnings)
    return audio if sample_rate is None else audio.resampled(sample_rate)


def load_channels(source: AudioSource, *, name: str | None = None) -> tuple[Samples, int]:
    """Samples of shape (n, 1 or 2) for listening, and their rate in Hz.

    Stereo is kept. Surround, one-sided and opposite-phase files give their mono mix.
    Refuses what `load_audio` refuses.
    """
    name = name or source_name(source)
    with open_payload(source, name=name) as payload:
        decoded = _decode(payload, name, _keep_stereo)
        decoded = _remix_if_needed(decoded, payload, name)
    return decoded.samples.reshape(len(decoded.samples), -1), decoded.sample_rate


def _average(block: Samples) -> Samples:
    channels = block.shape[1]
    return block @ np.full(channels, 1 / channels, dtype=np.float32)


def _keep_stereo(block: Samples) -> Samples:
    return block if block.shape[1] == 2 else _average(block)


def _remix_if_needed(decoded: _Decoded, payload: Payload, name: str) -> _Decoded:
    """Decoding the rare odd file twice spares holding all channels of every file in memory."""
    weights = mono_weights(decoded.channel_products)
    if not (weights > 0).all():
        decoded = _decode(payload, name, lambda block: block @ weights)
    lowest, highest = float(decoded.samples.min()), float(decoded.samples.max())
    if (highest - lowest) / 2 < _SILENT_PEAK:
        raise AudioError(f"{name} is silent. Choose a recording with sound in it.")
    peak = max(highest, -lowest)
    return replace(decoded, samples=decoded.samples / peak) if peak > _OVERLOAD_PEAK else decoded


def _decode(payload: Payload, name: str, fold: Callable[[Samples], Samples]) -> _Decoded:
    with open_reader(payload, name=name) as reader:
        _check_rate(reader.sample_rate, name)
        _check_not_too_long(reader.stated_seconds or 0, name)
        blocks = []
        frames = 0
        products = np.zeros((1, 1))
        for block in reader.blocks():
            frames += len(block)
            _check_not_too_long(frames / reader.sample_rate, name)
            # NaN fails this comparison too.
            if not np.abs(block).max() < _MAX_PEAK:
                raise AudioError(f"{name} holds samples that are NaN or infinite. Export it again.")
            products = products + block.T @ block
            blocks.append(fold(block))
    seconds = frames / reader.sample_rate
    _check_enough_sound(reader, seconds, name)
    return _Decoded(
        np.concatenate(blocks), reader.sample_rate, _warnings(reader, seconds), products
    )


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
