"""Conventions for the text inside a cell, shared by reading and writing."""

import re
from collections.abc import Iterable

# Text that already has apostrophes in front gains one more, so that the guard can be undone.
_FORMULA = re.compile(r"[\s']*[=+\-@]")
_ITEM = re.compile(r'\s*(?:"((?:[^"]|"")*)"\s*(?=[,;|]|$)|([^,;|]+))')
_NEEDS_QUOTES = re.compile(r'[,;|]|^["\s]|\s$')
_NOT_IN_HEADER_KEYS = re.compile(r"[\W_]+")


def guard_formula(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguard_formula(text: str) -> str:
    return text[1:].strip() if text.startswith("'") and _FORMULA.match(text) else text


def split_items(text: str) -> tuple[str, ...]:
    """Items between `,`, `;` or `|`. A slash does not separate: `Pop/Rock` is one genre."""
    items = (quoted.replace('""', '"') or plain.strip() for quoted, plain in _ITEM.findall(text))
    return tuple(item for item in items if item)


def join_items(items: Iterable[str]) -> str:
    """The inverse of `split_items`."""
    return ", ".join(
        '"' + item.replace('"', '""') + '"' if _NEEDS_QUOTES.search(item) else item
        for item in items
    )


def header_key(header: str) -> str:
    """What `File name`, `file_name` and `FILENAME` have in common."""
    return _NOT_IN_HEADER_KEYS.sub("", header.casefold()) or header
