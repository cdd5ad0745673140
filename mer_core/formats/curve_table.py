"""Ratings over time in an export: one row for each song and moment, from -1 to 1."""

import math
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from mer_core.formats.ratings import SIGNED, curve_of, scaled_column
from mer_core.formats.table_output import csv_bytes
from mer_core.formats.tables import read_table

CURVES = "ratings_over_time"

Curve = dict[str, list[float]]

_COLUMNS = ("Song", "Seconds", "Valence", "Arousal")


def curves_csv(curves: Mapping[str, Curve]) -> bytes:
    rows = [
        (song, *point)
        for song, curve in sorted(curves.items())
        for point in zip(curve["times"], curve["valence"], curve["arousal"], strict=True)
    ]
    return csv_bytes(pd.DataFrame(rows, columns=list(_COLUMNS)))


def read_curves(path: Path) -> dict[str, Curve]:
    table = read_table(path, required=dict.fromkeys(_COLUMNS, ()))
    valence, arousal = (scaled_column(table, axis, SIGNED) for axis in ("Valence", "Arousal"))
    points = defaultdict(list)
    rows = zip(table.rows.index.tolist(), table.rows["Song"], table.numbers("Seconds"), strict=True)
    for row, song, seconds in rows:
        if not math.isfinite(seconds) or row not in valence or row not in arousal:
            raise table.error(row, "it lacks a time, valence or arousal. Fill it in or remove it")
        points[song].append((seconds, valence[row], arousal[row]))
    return {song: curve for song, moments in points.items() if (curve := curve_of(moments))}
