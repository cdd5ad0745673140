"""How large a table may be, checked before its cells are built.

A workbook or a Parquet file of a few kilobytes can stand for more cells than memory holds.
"""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO
from xml.etree.ElementTree import ParseError, iterparse

from mer_core.errors import TableError
from mer_core.zip_directory import directory_bytes

MAX_TABLE_BYTES = 500 * 10**6
MAX_UNPACKED_BYTES = 10**9
MAX_ROWS = 5_000_000
MAX_COLUMNS = 50_000
MAX_CELLS = 50_000_000

_REMEDY = "Split it, or remove the rows and columns that are not needed."
_LARGEST_WORKBOOK_DIRECTORY_BYTES = 10**7
_CHUNK_BYTES = 1 << 22
# A cell that is only formatted closes itself, and takes no room when it is read.
_FILLED_EXCEL_CELL = re.compile(rb'[<:]c [^<>]*?\br="([A-Z]{1,7})(\d{1,10})"[^<>/]*>')
_LETTERS = 26
_OPEN_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OPEN_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, ParseError)


def read_table_bytes(path: Path) -> bytes:
    try:
        check_bytes(path.stat().st_size, path.name)
        return path.read_bytes()
    except OSError as error:
        raise TableError(
            f"{path} cannot be read ({error.strerror}). Check the path and its permissions."
        ) from error


def check_bytes(size: int, name: str) -> None:
    if size > MAX_TABLE_BYTES:
        raise _over(name, f"{MAX_TABLE_BYTES / 10**6:,.0f} MB")


def check_unpacked_bytes(size: int, name: str) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise _over(name, f"{MAX_UNPACKED_BYTES / 10**6:,.0f} MB when unpacked")


def check_shape(name: str, *, rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    counts = (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (max(cells, rows * columns), MAX_CELLS, "cells"),
    )
    for count, limit, unit in counts:
        if count > limit:
            raise _over(name, f"{limit:,} {unit}")


def check_zipped_workbook(data: bytes, name: str) -> None:
    """Damage is left for the workbook's reader to explain."""
    file = io.BytesIO(data)
    if directory_bytes(file) > _LARGEST_WORKBOOK_DIRECTORY_BYTES:
        raise TableError(f"{name} is an archive of many files, not a workbook. Choose a table.")
    with suppress(*_DAMAGE), zipfile.ZipFile(file) as archive:
        check_unpacked_bytes(sum(member.file_size for member in archive.infolist()), name)
        cells = 0
        for rows, columns in _sheet_shapes(archive):
            cells += rows * columns
            if cells > MAX_CELLS:
                raise TableError(
                    f"{name} is over the limit of {MAX_CELLS:,} cells for a table: a sheet reaches "
                    f"row {rows:,} and column {columns:,}. Clear any stray cells, or split it."
                )


def _over(name: str, limit: str) -> TableError:
    return TableError(f"{name} is over the limit of {limit} for a table. {_REMEDY}")


def _sheet_shapes(archive: zipfile.ZipFile) -> Iterator[tuple[int, int]]:
    """Rows and columns up to the last filled ones, since a sheet is read as that rectangle."""
    for member in archive.infolist():
        if member.filename == "content.xml":
            with archive.open(member) as stream:
                yield from _open_document_shapes(stream)
        elif "worksheets/" in member.filename:
            with archive.open(member) as stream:
                yield _excel_shape(stream)


def _excel_shape(stream: IO[bytes]) -> tuple[int, int]:
    """From the cells themselves: the size that a sheet states is often wrong."""
    rows, columns, unfinished = 0, 0, b""
    while chunk := stream.read(_CHUNK_BYTES):
        if places := _FILLED_EXCEL_CELL.findall(unfinished + chunk):
            rows = max(rows, *map(int, {row for _, row in places}))
            columns = max(columns, *map(_column_number, {column for column, _ in places}))
        unfinished = chunk[chunk.rfind(b"<") :]
    return rows, columns


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = number * _LETTERS + letter - ord("A") + 1
    return number


def _open_document_shapes(stream: IO[bytes]) -> Iterator[tuple[int, int]]:
    """This format writes equal neighbours once, with a count."""
    row = column = rows = columns = 0
    is_filled = False
    for _, element in iterparse(stream):
        kind = element.tag.removeprefix(_OPEN_TABLE)
        if kind in ("table-cell", "covered-table-cell"):
            column += int(element.get(f"{_OPEN_TABLE}number-columns-repeated", 1))
            if _OPEN_VALUE_TYPE in element.attrib:
                columns, is_filled = max(columns, column), True
        elif kind == "table-row":
            row += int(element.get(f"{_OPEN_TABLE}number-rows-repeated", 1))
            rows = row if is_filled else rows
            column, is_filled = 0, False
        elif kind == "table":
            yield rows, columns
            row = rows = columns = 0
        element.clear()
