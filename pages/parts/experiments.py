"""How experiments are named and listed."""

from collections.abc import Sequence

import pandas as pd
import streamlit as st

from mer_core.learning.settings import SVM, ExperimentSettings
from mer_core.workspace.experiments import ExperimentInfo
from mer_core.workspace.regressions import RegressionInfo
from pages.parts.downloads import csv_button

SCORE = st.column_config.NumberColumn(format="%.3f")


def protocol_text(experiment: ExperimentInfo) -> str:
    protocol = experiment.settings.protocol
    return f"{protocol} (optimistic)" if protocol == "paper" else protocol


def method_text(features: str, settings: ExperimentSettings) -> str:
    """The features, and whatever departs from the SVM on all of them."""
    parts = [features]
    if settings.top:
        parts.append(f"top {settings.top}")
    if settings.model != SVM:
        parts.append(settings.model)
    return ", ".join(parts)


def features_text(experiment: ExperimentInfo) -> str:
    return method_text(experiment.features, experiment.settings)


def experiment_name(experiment: ExperimentInfo) -> str:
    return (
        f"{experiment.id}. {experiment.dataset} · {features_text(experiment)} · "
        f"{protocol_text(experiment)}"
    )


def synthetic_note(experiment: ExperimentInfo | RegressionInfo) -> str:
    return "Synthetic: not a result" if experiment.synthetic else ""


def experiments_table(experiments: Sequence[ExperimentInfo]) -> None:
    """Scores stay numbers, so that their columns sort."""
    table = pd.DataFrame(
        {
            "No.": each.id,
            "Note": synthetic_note(each),
            "Macro F1": each.f1,
            "± over folds": each.f1_std,
            "Protocol": protocol_text(each),
            "Features": features_text(each),
            "Dataset": each.dataset,
            "Chance": each.chance,
            "Repeats": each.settings.repeats,
            "Seed": each.settings.seed,
            "Run on": each.created_at.date(),
        }
        for each in experiments
    )
    if not any(each.synthetic for each in experiments):
        table = table.drop(columns="Note")
    scores = dict.fromkeys(("Macro F1", "± over folds", "Chance"), SCORE)
    with st.container(gap="xsmall"):
        st.dataframe(table, hide_index=True, column_config=scores)
        csv_button("experiments", lambda: table)
