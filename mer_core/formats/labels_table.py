"""A table with a `file` column and a label, a rating or both, matched to the files of a folder."""

import posixpath
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePosixPath, PureWindowsPath

from mer_core.files import safe_file_name
from mer_core.formats.cell_text import header_key, split_items
from mer_core.formats.class_names import class_names
from mer_core.formats.entries import Collection, Entry, Rejection
from mer_core.formats.file_names import folded
from mer_core.formats.listing import ListedFile
from mer_core.formats.rating_columns import RATING_COLUMNS, rated_axes, read_ratings
from mer_core.formats.tables import MissingColumnsError, Table, read_table
from mer_core.formats.total_rows import without_totals

_REQUIRED = {
    "file": ("file", "file name", "path", "file path", "audio", "clip", "song", "song id", "id"),
}
_LABEL = {"label": ("label", "labels", "class", "quadrant", "emotion", "mood")}
_DESCRIPTIONS = {
    "title": ("title", "song title"),
    "artist": ("artist", "artists"),
    "genres": ("GenresStr", "genres", "genre"),
    "tags": ("MoodsStr", "tags", "tag", "moods"),
}


def read_labels_table(path: Path) -> Table:
    optional = _DESCRIPTIONS | RATING_COLUMNS
    try:
        return read_table(path, required=_REQUIRED | _LABEL, optional=optional)
    except MissingColumnsError as error:
        with suppress(MissingColumnsError):
            table = read_table(path, required=_REQUIRED, optional=optional)
            if rated_axes(table):
                return table
        raise MissingColumnsError(
            f"{error} Numbers under “valence” and “arousal” may stand in for the label."
        ) from None


def apply_labels(table: Table, files: Sequence[ListedFile], *, base: Path) -> Collection:
    """Label `files` from `table`, whose paths start at the folder `base`."""
    finder = _FileFinder(files, base)
    table, notes = without_totals(table, is_item=lambda name: bool(finder.find(name)))
    quadrant_column = header_key(table.headers.get("label", "")) == "quadrant"
    classes = class_names(table.rows.get("label", ()), quadrant_column=quadrant_column)
    ratings, on_scale = read_ratings(table)
    notes += on_scale
    understood = {*_REQUIRED, *_LABEL, *_DESCRIPTIONS, *rated_axes(table)}
    rated: dict[Path, int] = {}
    described: dict[Path, tuple[int, Entry]] = {}
    rejected = []
    for row, cells in table.records():
        written = cells["file"]
        matches = finder.find(written) if written else []
        if not matches:
            rejected.append(_missing_file(table, row, written))
            continue
        if len(matches) > 1:
            raise table.error(
                row,
                f"“{written}” could be {matches[0].relative} or {matches[1].relative}. "
                "Write its folder and extension too",
            )
        entry = _describe(matches[0].entry(classes.get(cells.get("label", ""))), cells, understood)
        if row in ratings and ratings[rated.setdefault(entry.path, row)] != ratings[row]:
            raise table.error(
                row,
                f"{entry.file} has another rating in row {rated[entry.path]}. "
                "Keep one of the two rows",
            )
        first_row, first = described.setdefault(entry.path, (row, entry))
        if first.label is None and entry.label is not None:
            described[entry.path] = (row, entry)
        elif entry.label not in (None, first.label):
            raise table.error(
                row,
                f"{entry.file} is labelled “{entry.label}” here but “{first.label}” in "
                f"row {first_row}. Keep one of the two rows",
            )
    entries = [
        described[file.path][1] if file.path in described else file.entry()
        for file in files
        if file.path in described or file.may_be_audio
    ]
    entries = [
        replace(entry, rating=ratings[rated[entry.path]]) if entry.path in rated else entry
        for entry in entries
    ]
    if unlisted := len(entries) - len(described):
        notes.append(f"Audio files that {table.name} does not list come in unlabelled: {unlisted}.")
    return Collection("table of labels", entries, rejected, notes)


def _describe(entry: Entry, cells: dict[str, str], understood: set[str]) -> Entry:
    return replace(
        entry,
        title=cells.get("title", ""),
        artist=cells.get("artist", ""),
        genres=split_items(cells.get("genres", "")),
        tags=split_items(cells.get("tags", "")),
        extra={column: cell for column, cell in cells.items() if cell and column not in understood},
    )


def _missing_file(table: Table, row: int, written: str) -> Rejection:
    if not written:
        return Rejection(f"{table.name}, row {row}", "The row names no file. Fill it in.")
    return Rejection(
        written,
        f"Row {row} of {table.name} names this file, but it is not in the folder. "
        "Add the file or correct the row.",
    )


class _FileFinder:
    """Finds the files that a written path may mean, trying the strictest reading first."""

    def __init__(self, files: Sequence[ListedFile], base: Path) -> None:
        self._base = base
        self._base_name = _loose(PurePosixPath(base.resolve().name))
        self._exact = {file.path: file for file in files}
        self._by_path: dict[tuple[str, ...], list[ListedFile]] = defaultdict(list)
        self._by_ending: dict[tuple[str, ...], list[ListedFile]] = defaultdict(list)
        for file in files:
            if not file.may_be_audio or not file.path.is_relative_to(base):
                continue
            depth = len(file.path.relative_to(base).parts)
            whole = _loose(file.relative)
            for parts in {whole, whole[:-1] + _loose(PurePosixPath(file.stem))}:
                self._by_path[parts[-depth:]].append(file)
                for start in range(len(parts)):
                    self._by_ending[parts[start:]].append(file)

    def find(self, written: str) -> list[ListedFile]:
        path = PurePosixPath(posixpath.normpath(written.replace("\\", "/")))
        if exact := self._exact.get(self._base / written) or self._exact.get(self._base / path):
            return [exact]
        parts = _loose(path)
        if found := self._by_path.get(parts) or self._by_ending.get(parts):
            return found
        # A path from another computer, or from the folder above, has folders in front.
        if PureWindowsPath(written).root:
            tails = (parts[start:] for start in range(1, len(parts)))
            return next(filter(None, map(self._by_path.get, tails)), [])
        return self._by_path.get(parts[1:], []) if parts[:1] == self._base_name else []


def _loose(path: PurePosixPath) -> tuple[str, ...]:
    """Ignores case, Unicode form, and the characters that unpacking a zip replaces."""
    return tuple(safe_file_name(folded(part)) for part in path.parts)
