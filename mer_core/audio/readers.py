"""The two decoders, each giving blocks of shape (frames, channels).

soundfile reads uncompressed WAV and AIFF. PyAV reads everything compressed, because libsndfile
stops early on MP3 without a length header and on chained Ogg, and prints to the terminal.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import groupby
from typing import Any, Protocol

import av
import numpy as np
import soundfile
from av.container import InputContainer

from mer_core.audio.signal import Samples
from mer_core.audio.source import Payload
from mer_core.errors import AudioError

_BLOCK_FRAMES = 1 << 16
_HEAD_BYTES = 64
# The WAV format tags for integer, floating-point and extensible PCM.
_WAV_PCM_TAGS = (b"\x01\x00", b"\x03\x00", b"\xfe\xff")
# Only formats that hold their own sound, and no protocol: nothing but the given bytes is opened.
_CONTAINER_OPTIONS = {
    "format_whitelist": "mp3,aac,flac,ogg,mov,matroska,wav,w64,aiff,caf,au,asf,avi,wv,ape",
    "protocol_whitelist": "none",
}
_PROTECTED_CODEC_TAGS = ("drms", "enca", "aavd")
_PLAYLIST_OPENINGS = (b"#extm3u", b"[playlist]", b"ffconcat", b"<asx", b"http://", b"https://")
_PAGE_OPENINGS = (b"<!doctype", b"<html", b"<head")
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


@contextmanager
def open_reader(payload: Payload, *, name: str) -> Iterator[Reader]:
    """The decoder that suits the payload's content, placed at its start."""
    head = payload.head(_HEAD_BYTES)
    if _is_uncompressed(head) and (file := _open_soundfile(payload)):
        with file:
            yield _PcmReader(file)
        return
    try:
        payload.seek(0)
        with av.open(
            payload, "r", container_options=_CONTAINER_OPTIONS, **_TOLERATE_BAD_TAGS
        ) as container:
            yield _PacketReader(container, head, name)
    except av.FFmpegError as error:
        raise AudioError(f"{name} {_explain_unreadable(head)}") from error


class _PcmReader:
    def __init__(self, file: soundfile.SoundFile) -> None:
        self._file = file
        self.sample_rate: int = file.samplerate
        self.stated_seconds: float | None = file.frames / file.samplerate
        self.damaged_share = 0.0

    def blocks(self) -> Iterator[Samples]:
        while len(block := self._file.read(_BLOCK_FRAMES, dtype="float32", always_2d=True)):
            yield block


class _PacketReader:
    def __init__(self, container: InputContainer, head: bytes, name: str) -> None:
        if not container.streams.audio:
            raise AudioError(f"{name} has no sound track. Choose a file with audio in it.")
        self._container = container
        self._stream = container.streams.audio[0]
        codec = self._stream.codec_context
        if codec is None or _is_protected(codec):
            raise AudioError(
                f"{name} is copy-protected or in an unknown encoding. "
                "Use an unprotected copy, as WAV, FLAC or MP3."
            )
        if not codec.sample_rate or not codec.channels:
            raise AudioError(f"{name} {_explain_unreadable(head)}")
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

    def _frames(self) -> Iterator[av.AudioFrame]:
        damaged = 0
        follows_damage = False
        for count, packet in enumerate(self._container.demux(self._stream), start=1):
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
        has_length_header = any(mark in head for mark in (b"Xing", b"Info", b"VBRI"))
        if self._container.format.name in ("mp3", "aac") and not has_length_header:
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


def _is_uncompressed(head: bytes) -> bool:
    is_pcm_wav = head[8:16] == b"WAVEfmt " and head[20:22] in _WAV_PCM_TAGS
    return is_pcm_wav or head[8:12] == b"AIFF"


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


def _explain_unreadable(head: bytes) -> str:
    opening = head.removeprefix(b"\xef\xbb\xbf").lstrip().lower()
    if opening.startswith(_PAGE_OPENINGS):
        return "is a web page, not audio. Download the music again."
    if opening.startswith(_PLAYLIST_OPENINGS):
        return "is a playlist, not audio. Choose the files that it lists."
    return "is not audio in a known format, or is damaged. Save it again as WAV, FLAC or MP3."
