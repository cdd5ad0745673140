"""What a file's name tells, and how to compare and make names on any operating system."""

import re
import unicodedata

from mer_core.audio.suffixes import AUDIO_SUFFIXES

# Not every dot starts an extension: `Mr. Blue Sky` and `take.01` have none.
_EXTENSION = re.compile(r"(?<=.)\.(?=\d*[a-z])[a-z\d]{1,10}$", re.IGNORECASE | re.ASCII)
_SYSTEM_NAMES = {"__macosx", "$recycle.bin", "system volume information", "@eadir", "icon\r"}
_DOCUMENT_NAMES = {"readme", "license", "licence", "copying", "notice", "changelog", "makefile"}


def split_extension(name: str) -> tuple[str, str]:
    found = _EXTENSION.search(name)
    return (name[: found.start()], found.group()) if found else (name, "")


def is_hidden(name: str) -> bool:
    # A title may open with an ellipsis; hidden files have a single dot.
    return (name.startswith(".") and not name.startswith("...")) or name.lower() in _SYSTEM_NAMES


def may_be_audio(name: str) -> bool:
    stem, extension = split_extension(name.lower())
    return extension in AUDIO_SUFFIXES if extension else stem not in _DOCUMENT_NAMES


def folded(text: str) -> str:
    """Equal for names that differ only in letter case or Unicode form."""
    return unicodedata.normalize("NFC", text).casefold()


def claim_name(stem: str, taken: set[str], *, extension: str = "") -> str:
    """`name`, or else `name-2`, `name-3`...: the first not in `taken`, to which it is added."""
    name, copy = stem + extension, 1
    while folded(name) in taken:
        copy += 1
        name = f"{stem}-{copy}{extension}"
    taken.add(folded(name))
    return name
