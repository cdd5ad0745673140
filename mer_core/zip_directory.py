"""The size of a zip's list of entries, which zipfile reads whole before it can be asked."""

import os
from typing import BinaryIO

# The end records, and a comment of up to 64 kB after them.
_TAIL_BYTES = 66_000
_END = b"PK\x05\x06"
_END_64 = b"PK\x06\x06"
# From the start of the 64-bit record, over its locator, to the plain one.
_END_64_BYTES = 76


def directory_bytes(file: BinaryIO) -> int:
    """At least 46 for each entry, and 0 for what is no zip. Leaves the position at the start."""
    file.seek(max(file.seek(0, os.SEEK_END) - _TAIL_BYTES, 0))
    before, found, end = file.read().rpartition(_END)
    file.seek(0)
    if not found:
        return 0
    if (wide := before[-_END_64_BYTES:]).startswith(_END_64):
        return int.from_bytes(wide[40:48], "little")
    return int.from_bytes(end[8:12], "little")
