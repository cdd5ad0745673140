"""How regressions are named and listed."""

from collections.abc import Sequence

import pandas as pd
import streamlit as st

from mer_core.learning.regression.settings import AXES
from mer_core.workspace.regressions import RegressionInfo
from pages.parts.downloads import csv_button
from pages.parts.experiments import SCORE, synthetic_note

_COLUMNS = {"r": "r", "r_std": "r ±", "rmse": "RMSE", "baseline_rmse": "RMSE, guessing"}


def regression_address(regression_id: int) -> str:
    """Explore's `experiment` parameter. Regressions are numbered apart from experiments."""
    return f"R{regression_id}"


def regression_name(regression: RegressionInfo) -> str:
    settings = regression.settings
    return (
        f"{regression_address(regression.id)}. {regression.dataset} · {regression.features} · "
        f"{settings.model} · {settings.protocol}"
    )


def regressions_table(regressions: Sequence[RegressionInfo]) -> None:
    """Scores stay numbers, so that their columns sort."""
    scores = {
        f"{axis.capitalize()} {label}": (axis, name)
        for name, label in _COLUMNS.items()
        for axis in AXES
    }
    table = pd.DataFrame(
        {
            "No.": regression_address(each.id),
            "Note": synthetic_note(each),
            "Features": each.features,
            "Model": each.settings.model,
            "Protocol": each.settings.protocol,
            **{column: each.scores[axis][name] for column, (axis, name) in scores.items()},
            "Dataset": each.dataset,
            "Repeats": each.settings.repeats,
            "Seed": each.settings.seed,
            "Run on": each.created_at.date(),
        }
        for each in regressions
    )
    if not any(each.synthetic for each in regressions):
        table = table.drop(columns="Note")
    with st.container(gap="xsmall"):
        st.dataframe(table, hide_index=True, column_config=dict.fromkeys(scores, SCORE))
        csv_button("regressions", lambda: table)
