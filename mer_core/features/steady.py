"""The papers' features again, measured so that a file's level, codec and rate hardly show.

They are bundled by what they describe, since a stack fits one model to each family.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from mer_core.features.family import Family, mean_of_rows

if TYPE_CHECKING:
    from mer_core.analysis.clip import ClipAnalysis


def steady_family(name: str, members: Sequence[Family]) -> Family:
    """Its version rises with any member's."""
    columns = tuple(
        replace(column, name=f"steady_{column.name}", label=f"{column.label}, steady")
        for member in members
        for column in member.columns
    )
    version = sum(member.version for member in members)
    return Family(f"steady-{name}", version, columns, partial(_compute, tuple(members)))


def _compute(members: Sequence[Family], analysis: "ClipAnalysis") -> np.ndarray:
    rows = [
        np.concatenate([member.extract(excerpt) for member in members])
        for excerpt in analysis.steady_excerpts
    ]
    return mean_of_rows(np.array(rows))
