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


@pytest.mark.parametrize(
    ("container", "codec", "field"),
    [
        ("mp3", "libmp3lame", "TMOO"),
        ("mp3", "libmp3lame", "MOOD"),
        ("flac", "flac", "MOOD"),
        ("ogg", "libopus", "mood"),
    ],
)
def test_moods(container, codec, field, tmp_path):
    content = encode(sine(seconds=0.2), container, codec, tags={field: "Sad; Calm/Still, Été;Sad"})
    assert (b"TXXX" in content) == (container == "mp3" and field == "MOOD")
    (tmp_path / "clip").write_bytes(content)
    assert read_tags(tmp_path / "clip").moods == ("Sad", "Calm/Still", "Été")


def test_several_values_in_one_id3_frame(tmp_path):
    frame = b"TMOO\0\0\0\x09\0\0\3Sad\0Calm"
    sound = encode(sine(seconds=0.2), "mp3", "libmp3lame", options={"id3v2_version": "0"})
    (tmp_path / "clip").write_bytes(b"ID3\4\0\0\0\0\0" + bytes([len(frame)]) + frame + sound)
    assert read_tags(tmp_path / "clip").moods == ("Sad", "Calm")


def atom(kind, content):
    return (8 + len(content)).to_bytes(4) + kind + content


def test_moods_in_an_itunes_freeform_atom(tmp_path):
    mood = atom(
        b"----",
        atom(b"mean", b"\0\0\0\0com.apple.iTunes")
        + atom(b"name", b"\0\0\0\0MOOD")
        + atom(b"data", b"\0\0\0\1\0\0\0\0Sad; Calm"),
    )
    # FFmpeg writes no freeform atoms, so this one takes the place of a comment of its size.
    text = "x" * (len(mood) - 24)
    comment = atom(b"\xa9cmt", atom(b"data", b"\0\0\0\1\0\0\0\0" + text.encode()))
    content = encode(sine(seconds=0.2), "ipod", "aac", tags={"comment": text})
    (tmp_path / "clip").write_bytes(content.replace(comment, mood))
    assert read_tags(tmp_path / "clip").moods == ("Sad", "Calm")
