"""Checksums of a folder's files, in the format that `sha256sum -c` reads."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from mer_core.errors import TableError
from mer_core.files import file_sha256
from mer_core.formats.entries import Rejection
from mer_core.formats.file_names import folded
from mer_core.formats.listing import ListedFile

CHECKSUMS = "checksums.sha256"

_LINE = re.compile(r"^([0-9a-fA-F]{64}) [ *]([^\r\n]+)", re.MULTILINE)


@dataclass
class Verification:
    """`covered` holds the lists of checksums and every file that they name."""

    covered: set[Path] = field(default_factory=set)
    damaged: dict[Path, Rejection] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def checksum_list(hashes: Mapping[str, str]) -> bytes:
    return "".join(f"{hashes[name]}  {name}\n" for name in sorted(hashes)).encode()


def verify_checksums(files: Sequence[ListedFile]) -> Verification:
    """Changed audio is damaged. A changed table is only noted: people correct labels by hand."""
    found = Verification()
    for listing in (file for file in files if file.relative.name == CHECKSUMS):
        found.covered.add(listing.path)
        hashes = _read_hashes(listing)
        for file in files:
            expected = hashes.get(folded(str(file.relative)))
            if expected is None:
                continue
            found.covered.add(file.path)
            if not _differs(file.path, expected):
                continue
            if file.may_be_audio:
                found.damaged[file.path] = Rejection(
                    str(file.relative),
                    f"It does not match its checksum in {listing.relative}, so it was damaged or "
                    "changed. Copy it again, or remove its line there if the change was meant.",
                )
            else:
                found.notes.append(f"{file.relative} has changed since its checksum was written.")
    return found


def _read_hashes(listing: ListedFile) -> dict[str, str]:
    try:
        text = listing.path.read_text(encoding="utf-8-sig", errors="replace")
    except OSError as error:
        raise TableError(
            f"{listing.relative} cannot be read ({error.strerror}). Check its permissions."
        ) from error
    folder = listing.relative.parent
    return {folded(str(folder / name)): sha256.lower() for sha256, name in _LINE.findall(text)}


def _differs(path: Path, expected: str) -> bool:
    try:
        return file_sha256(path) != expected
    except OSError:
        # Whatever needs the file reports why it cannot be read.
        return False
