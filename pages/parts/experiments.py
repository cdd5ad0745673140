"""How experiments are named and listed."""

from collections.abc import Sequence

import streamlit as st

from mer_core.workspace.experiments import ExperimentInfo


def protocol_text(experiment: ExperimentInfo) -> str:
    protocol = experiment.settings.protocol
    return f"{protocol} (optimistic)" if protocol == "paper" else protocol


def features_text(experiment: ExperimentInfo) -> str:
    top = experiment.settings.top
    return f"{experiment.features}, top {top}" if top else experiment.features


def experiment_name(experiment: ExperimentInfo) -> str:
    return (
        f"{experiment.id}. {experiment.dataset} · {features_text(experiment)} · "
        f"{protocol_text(experiment)}"
    )


def experiments_table(experiments: Sequence[ExperimentInfo]) -> None:
    rows = [
        {
            "No.": each.id,
            "Dataset": each.dataset,
            "Features": features_text(each),
            "Protocol": protocol_text(each),
            "Macro F1": f"{each.f1:.3f} ± {each.f1_std:.3f}",
            "Chance": f"{each.chance:.3f}",
            "Note": "Synthetic: not a result" if each.synthetic else "",
        }
        for each in experiments
    ]
    st.dataframe(rows)
