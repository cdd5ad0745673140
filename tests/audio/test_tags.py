import pytest

from mer_core.audio.tags import Tags, read_tags
from tests.audio.sounds import encode, sine, write


@pytest.mark.parametrize(
    ("container", "codec"),
    [("mp3", "libmp3lame"), ("flac", "flac"), ("ipod", "aac"), ("ogg", "libopus")],
)
def test_tags_are_read_by_content(container, codec, tmp_path):
    tags = {"title": " Été 音楽 ", "artist": "Band", "genre": "Pop/Rock; Jazz;Jazz"}
    path = tmp_path / "clip"
    path.write_bytes(encode(sine(seconds=0.2), container, codec, tags=tags))
    for name in ("clip", "clip.wav"):
        path = path.rename(tmp_path / name)
        assert read_tags(path) == Tags("Été 音楽", "Band", ("Pop/Rock", "Jazz"))


@pytest.mark.parametrize(
    "content", [None, b"", b"<html>", b"ID3\3\0\0\x7f\x7f", write(sine())[:99]]
)
def test_absent_or_unreadable_tags_are_empty(content, tmp_path):
    path = tmp_path / "clip.mp3"
    if content is not None:
        path.write_bytes(content)
    assert read_tags(path) == Tags("", "", ())
