"""Valence and arousal in a table's columns, brought to -1..1."""

import math
from collections.abc import Iterable

from mer_core.formats.tables import Table
from mer_core.quadrants import QUADRANTS, Rating

Scale = tuple[float, float]

SIGNED: Scale = (-1, 1)


def scaled_column(table: Table, column: str, scale: Scale) -> dict[int, float]:
    """(value - middle) / (half the scale's width), by row, for the cells that have a value."""
    low, high = scale
    middle, half_width = (low + high) / 2, (high - low) / 2
    scaled = {}
    for row, value in zip(table.rows.index.tolist(), table.numbers(column).tolist(), strict=True):
        if math.isnan(value):
            continue
        if not low <= value <= high:
            raise table.error(
                row,
                f"{value:g} in column “{column}” is outside the scale, {low:g} to {high:g}. "
                "Correct it or leave it empty",
            )
        scaled[row] = (value - middle) / half_width
    return scaled


def row_ratings(
    table: Table, scale: Scale, *, valence: str = "valence", arousal: str = "arousal"
) -> dict[int, Rating]:
    """By row, for the rows that have either value. A column may be absent."""
    across, upward = (
        scaled_column(table, column, scale) if column in table.rows else {}
        for column in (valence, arousal)
    )
    return {row: Rating(across.get(row), upward.get(row)) for row in across | upward}


def curve_of(points: Iterable[tuple[float, float, float]]) -> dict[str, list[float]] | None:
    """A rating's curve from (seconds, valence, arousal) in any order; None without points."""
    columns = [list(column) for column in zip(*sorted(points), strict=True)]
    return dict(zip(("times", "valence", "arousal"), columns, strict=True)) if columns else None


def quadrant_of(rating: Rating) -> str | None:
    """None where a value is missing or exactly neutral."""
    valence, arousal = rating.valence or 0, rating.arousal or 0
    for code, quadrant in QUADRANTS.items():
        if quadrant.valence * valence > 0 and quadrant.arousal * arousal > 0:
            return code
    return None
