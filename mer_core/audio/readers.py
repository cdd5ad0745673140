"""The two decoders, each giving blocks of shape (frames, channels).

soundfile reads uncompressed WAV and AIFF. PyAV reads everything compressed, because libsndfile
stops early on MP3 without a length header and on chained Ogg, and prints to the terminal.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import accumulate, groupby
from typing import Any, Protocol

import av
import numpy as np
import soundfile
from av.container import InputContainer

from mer_core.audio import headers
from mer_core.audio.signal import Samples
from mer_core.audio.source import Payload
from mer_core.errors import AudioError

_BLOCK_FRAMES = 1 << 16
# 8 kbit/s.
_LEAST_MP3_BYTE_RATE = 1000
# Only formats that hold their own sound, and no protocol: nothing but the given bytes is opened.
_CONTAINER_OPTIONS = {
    "format_whitelist": (
        "mp3,aac,flac,ogg,mov,matroska,wav,w64,aiff,caf,au,asf,avi,wv,ape,"
        "mpeg,mpegts,flv,ac3,eac3,amr"
    ),
    "protocol_whitelist": "none",
}
_PROTECTED_CODEC_TAGS = ("drms", "enca", "aavd")
_PROTECTED = "is copy-protected. Use an unprotected copy, as WAV, FLAC or MP3."
# Before version 19, PyAV refuses a file whose tags are not UTF-8 unless it is told otherwise.
_TOLERATE_BAD_TAGS: dict[str, Any] = (
    {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}
)


class Reader(Protocol):
    sample_rate: int
    #: The length in seconds that the file states; None where it states none.
    stated_seconds: float | None
    #: The share of the packets read so far that could not be decoded.
    damaged_share: float

    def blocks(self) -> Iterator[Samples]: ...

    def lasts_over(self, seconds: float) -> bool:
        """Found without decoding, whatever the file states. It uses up the reader."""


@contextmanager
def open_reader(payload: Payload, *, name: str) -> Iterator[Reader]:
    """The decoder that suits the payload's content, placed at its start."""
    with payload.watched():
        if headers.is_protected_wma(payload):
            raise AudioError(f"{name} {_PROTECTED}")
        head = payload.head(headers.HEAD_BYTES)
        if headers.is_uncompressed(head) and (file := _open_soundfile(payload)):
            with file:
                yield _PcmReader(file)
            return
        try:
            payload.seek(0)
            with av.open(
                payload, "r", container_options=_CONTAINER_OPTIONS, **_TOLERATE_BAD_TAGS
            ) as container:
                yield _PacketReader(container, head, payload.size, name)
        except av.FFmpegError as error:
            raise AudioError(f"{name} {headers.explain_unreadable(head)}") from error


class _PcmReader:
    def __init__(self, file: soundfile.SoundFile) -> None:
        self._file = file
        self.sample_rate: int = file.samplerate
        self.stated_seconds: float | None = file.frames / file.samplerate
        self.damaged_share = 0.0

    def blocks(self) -> Iterator[Samples]:
        while len(block := self._file.read(_BLOCK_FRAMES, dtype="float32", always_2d=True)):
            yield block

    def lasts_over(self, seconds: float) -> bool:
        return self._file.frames > seconds * self.sample_rate


class _PacketReader:
    def __init__(self, container: InputContainer, head: bytes, size: int, name: str) -> None:
        if not container.streams.audio:
            raise AudioError(f"{name} has no sound track. Choose a file with audio in it.")
        self._container = container
        self._size = size
        self._name = name
        self._stream = container.streams.audio[0]
        codec = self._stream.codec_context
        if "enc_key_id" in self._stream.metadata or (codec and _is_protected(codec)):
            raise AudioError(f"{name} {_PROTECTED}")
        if codec is None:
            raise AudioError(
                f"{name} is copy-protected or in an unknown encoding. "
                "Use an unprotected copy, as WAV, FLAC or MP3."
            )
        if not codec.sample_rate or not codec.channels:
            raise AudioError(f"{name} {headers.explain_unreadable(head)}")
        self.sample_rate: int = codec.sample_rate
        self.stated_seconds = self._stated_seconds(head)
        self.damaged_share = 0.0

    def blocks(self) -> Iterator[Samples]:
        layout = self._stream.codec_context.layout
        # Files joined end to end can change rate or channels, and a resampler takes one kind.
        for _, frames in groupby(
            self._frames(), lambda frame: (frame.format.name, frame.layout.name, frame.sample_rate)
        ):
            resampler = av.AudioResampler("flt", layout, self.sample_rate)
            for batch in _batches(frames):
                yield from map(_to_block, resampler.resample(batch))
            yield from map(_to_block, resampler.resample(None))

    def lasts_over(self, seconds: float) -> bool:
        # Most clips are too small to be worth counting.
        if self._container.format.name == "mp3" and self._size < seconds * _LEAST_MP3_BYTE_RATE:
            return False
        most = math.ceil(seconds / (self._stream.time_base or 1))
        lengths = (packet.duration or 0 for packet in self._container.demux(self._stream))
        return any(total > most for total in accumulate(lengths))

    def _frames(self) -> Iterator[av.AudioFrame]:
        damaged = 0
        follows_damage = False
        for count, packet in enumerate(self._container.demux(self._stream), start=1):
            # Opus decodes any bytes at all, so encrypted ones would pass for sound.
            if packet.has_sidedata("encryption_info"):
                raise AudioError(f"{self._name} {_PROTECTED}")
            # Counted one packet late: a bad last packet is only a trailing tag or a cut frame.
            damaged += follows_damage and packet.size > 0
            self.damaged_share = damaged / count
            try:
                frames = self._stream.decode(packet)
            except av.FFmpegError:
                follows_damage = True
            else:
                follows_damage = False
                yield from frames

    def _stated_seconds(self, head: bytes) -> float | None:
        # Without a header, the length of these streams is a guess from the first bit rate.
        is_bare_stream = self._container.format.name in ("mp3", "aac")
        if is_bare_stream and not headers.states_mpeg_length(head, self._size):
            return None
        if self._stream.duration and self._stream.time_base:
            return float(self._stream.duration * self._stream.time_base)
        if self._container.duration and not self._container.streams.video:
            return self._container.duration / av.time_base
        return None


def _batches(frames: Iterator[av.AudioFrame]) -> Iterator[av.AudioFrame]:
    """Join a codec's tiny frames, since converting each alone costs more than decoding it."""
    queue = av.AudioFifo()
    for frame in frames:
        frame.pts = None
        queue.write(frame)
        if batch := queue.read(_BLOCK_FRAMES):
            yield batch
    if rest := queue.read():
        yield rest


def _to_block(frame: av.AudioFrame) -> Samples:
    return np.asarray(frame.to_ndarray(), dtype=np.float32).reshape(frame.samples, -1)


def _is_protected(codec: av.CodecContext) -> bool:
    try:
        return codec.codec_tag in _PROTECTED_CODEC_TAGS
    except UnicodeDecodeError:  # WAV and ASF tags are numbers, not letters.
        return False


def _open_soundfile(payload: Payload) -> soundfile.SoundFile | None:
    """None for a header that libsndfile rejects or that gives no length, so that PyAV may try."""
    try:
        file = soundfile.SoundFile(payload)
    except soundfile.SoundFileError:
        return None
    if file.frames > 0:
        return file
    file.close()
    return None
