"""The rows of totals that people add below a table in a spreadsheet."""

import re
from collections.abc import Callable
from dataclasses import replace

from mer_core.formats.tables import Table

_TOTAL = re.compile(
    r"(grand )?(totals?|sum|count|average|mean|summe|gesamt|totale|totaal)(:?[\d\s.,]*| *: *\d.*)",
    re.IGNORECASE,
)
# A number, perhaps with what it counts: "12", "0.43", "900 songs".
_FIGURE = re.compile(r"[\W\d]*(\de[+-]?\d+|(?<=\d )\w+)?", re.IGNORECASE)


def without_totals(
    table: Table, *, is_item: Callable[[str], bool] = lambda _: False
) -> tuple[Table, list[str]]:
    """The table without its last rows that read "Total" and then only figures, and a note on each.

    A song called "Total" has an id before it or words after it, or `is_item` knows its name.
    """
    end = len(table.rows)
    notes: list[str] = []
    while end > 1:
        first, *others = filter(None, table.rows.iloc[end - 1])
        if not _TOTAL.fullmatch(first) or not all(map(_FIGURE.fullmatch, others)) or is_item(first):
            break
        end -= 1
        notes.insert(0, f"Row {table.rows.index[end]} of {table.name}, “{first}”, was left out.")
    return replace(table, rows=table.rows.iloc[:end]), notes
