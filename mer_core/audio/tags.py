"""Title, artist and genres from a file's own tags."""

import os
from dataclasses import dataclass
from pathlib import Path

from tinytag import TinyTag


@dataclass(frozen=True)
class Tags:
    title: str = ""
    artist: str = ""
    genres: tuple[str, ...] = ()


def read_tags(path: str | os.PathLike[str]) -> Tags:
    """The tags of a file, left empty where they are absent or unreadable."""
    try:
        # Given no file name, tinytag goes by content, so a wrong extension does no harm.
        with Path(path).open("rb") as file:
            tag = TinyTag.get(file_obj=file, duration=False)
    except Exception:  # Tags are optional, and a parser can fail in any way on a broken one.
        return Tags()
    fields = [tag.genre or "", *tag.other.get("genre", [])]
    genres = (_clean(genre) for field in fields for genre in field.split(";"))
    return Tags(_clean(tag.title), _clean(tag.artist), tuple(dict.fromkeys(filter(None, genres))))


def _clean(text: str | None) -> str:
    return " ".join((text or "").replace("\0", " ").split())
