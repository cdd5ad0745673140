"""The `valence` and `arousal` columns of a user's table, whose scale has to be found out."""

from mer_core.errors import TableError
from mer_core.formats.cell_text import header_key
from mer_core.formats.ratings import SIGNED, Scale, row_ratings
from mer_core.formats.tables import Table
from mer_core.quadrants import Rating

_SCALES: tuple[Scale, ...] = (SIGNED, (0, 1), (1, 5), (1, 7), (1, 9), (1, 10), (0, 10), (0, 100))
# With fewer, the lack of a negative value may be chance.
_VALUES_THAT_RULE_OUT_NEGATIVES = 20
_DECLARED = {
    axis: {
        header_key(f"{axis} {low} {joint} {high}"): (low, high)
        for low, high in _SCALES
        for joint in ("", "to")
    }
    for axis in ("valence", "arousal")
}

RATING_COLUMNS = {
    axis: (*declared, axis, f"mean {axis}", f"{axis} mean") for axis, declared in _DECLARED.items()
}


def rated_axes(table: Table) -> list[str]:
    """A column of words, such as `high` and `low`, is not a rating."""
    present = (axis for axis in RATING_COLUMNS if axis in table.rows)
    return [axis for axis in present if table.rows[axis].str.contains("[0-9]").any()]


def read_ratings(table: Table) -> tuple[dict[int, Rating], list[str]]:
    """Ratings by row, and a note on their scale, which both columns share."""
    axes = rated_axes(table)
    if not axes:
        return {}, []
    declared = {
        scale for axis in axes if (scale := _DECLARED[axis].get(header_key(table.headers[axis])))
    }
    if len(declared) > 1:
        raise TableError(f"{table.name} names two scales. Put valence and arousal on the same one.")
    low, high = declared.pop() if declared else _recognise_scale(table, axes)
    numeric = Table(table.name, table.rows[axes], table.delimiter)
    note = f"The ratings in {table.name} were read on a scale from {low:g} to {high:g}."
    return row_ratings(numeric, (low, high)), [note]


def _recognise_scale(table: Table, axes: list[str]) -> Scale:
    """Only what leaves no other usual scale: values from 2 to 5 fit three of them."""
    cells = [(value, row) for axis in axes for row, value in table.numbers(axis).dropna().items()]
    (lowest, low_row), (highest, high_row) = min(cells), max(cells)
    if -1 <= lowest < 0 and highest <= 1:
        return SIGNED
    if 0 <= lowest < 0.5 < highest <= 1 and len(cells) >= _VALUES_THAT_RULE_OUT_NEGATIVES:
        return (0, 1)
    if lowest >= 1 and 7 < highest <= 9:
        return (1, 9)
    usual = ", ".join(f"{low} to {high}" for low, high in _SCALES)
    raise TableError(
        f"{table.name}: the ratings run from {lowest:g} (row {low_row}) to {highest:g} "
        f"(row {high_row}), which does not show their scale. Name it in the header, as in "
        f"“{axes[0]} (1 to 9)”. The scales are {usual}."
    )
