"""Title, artist, genres and moods from a file's own tags."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from tinytag import TinyTag

# ID3's own frame, then the name that ID3 TXXX, Vorbis comments and iTunes freeform atoms use.
_MOOD_FIELDS = ("tmoo", "mood")
_GENRE_SEPARATOR = re.compile(r"[;\0]")
_MOOD_SEPARATOR = re.compile(r"[;,\0]")


@dataclass(frozen=True)
class Tags:
    title: str = ""
    artist: str = ""
    genres: tuple[str, ...] = ()
    moods: tuple[str, ...] = ()


def read_tags(path: str | os.PathLike[str]) -> Tags:
    """The tags of a file, left empty where they are absent or unreadable."""
    try:
        # Given no file name, tinytag goes by content, so a wrong extension does no harm.
        with Path(path).open("rb") as file:
            tag = TinyTag.get(file_obj=file, duration=False)
    except Exception:  # Tags are optional, and a parser can fail in any way on a broken one.
        return Tags()
    genres = [tag.genre or "", *tag.other.get("genre", [])]
    moods = [field for name in _MOOD_FIELDS for field in tag.other.get(name, [])]
    return Tags(
        _clean(tag.title),
        _clean(tag.artist),
        _distinct(genres, _GENRE_SEPARATOR),
        _distinct(moods, _MOOD_SEPARATOR),
    )


def _distinct(fields: list[str], separator: re.Pattern[str]) -> tuple[str, ...]:
    values = (_clean(value) for field in fields for value in separator.split(field))
    return tuple(dict.fromkeys(filter(None, values)))


def _clean(text: str | None) -> str:
    return " ".join((text or "").replace("\0", " ").split())
