"""All experiments: to sort, to test against each other, and to delete."""

import pandas as pd
import streamlit as st

from mer_core.learning.evaluation import Evaluation
from mer_core.learning.statistics import compare
from mer_core.workspace.experiments import ExperimentInfo, delete_experiment, list_experiments
from pages.parts.downloads import csv_button
from pages.parts.experiments import experiment_name, experiments_table, protocol_text
from pages.parts.shared import workspace
from pages.parts.text import counted, showing_errors
from pages.research.explore_tabs.deletion import offer_deletion
from pages.research.explore_tabs.study import Study

_SIGNIFICANCE = 0.05
_SMALLEST_P = 0.001


def experiments_tab(study: Study) -> None:
    experiments = list_experiments(workspace())
    st.caption("Click a heading to sort.")
    experiments_table(experiments)
    st.subheader("Compare", anchor=False)
    with showing_errors():
        _compare(study, experiments)
    st.subheader("Delete", anchor=False)
    offer_deletion(
        {Study(each).identity: each for each in experiments},
        noun="experiment",
        name=experiment_name,
        listing=list_experiments,
        delete=delete_experiment,
    )


def _compare(study: Study, experiments: list[ExperimentInfo]) -> None:
    info = study.info
    peers = {
        Study(each).identity: each
        for each in experiments
        if each.id != info.id and _fold_recipe(each) == _fold_recipe(info)
    }
    if not peers:
        st.info(
            f"No other experiment has the folds of experiment {info.id}. Run one on the same "
            "dataset, with the same protocol, repeats and seed."
        )
        return
    chosen = st.selectbox(
        f"Experiment {info.id} against",
        peers,
        format_func=lambda identity: experiment_name(peers[identity]),
        help="Only experiments with the same folds can be paired.",
    )
    other = Study(peers[chosen])
    tests = _tests(study.identity, other.identity, study.evaluation, other.evaluation)
    main = tests.iloc[0]
    verdict = "more than" if main["corrected_p"] < _SIGNIFICANCE else "no more than"
    st.markdown(
        f"In the average fold, macro F1 differs by **{main['difference']:+.3f}**, which is "
        f"{verdict} the luck of the folds explains (corrected test, at {_SIGNIFICANCE:.0%})."
    )
    shown = {
        "Top features": tests["top"].tolist(),
        f"No. {info.id}, {protocol_text(info)}": _spreads(tests["f1"], tests["f1_std"]),
        f"No. {other.info.id}, {protocol_text(other.info)}": _spreads(
            tests["other_f1"], tests["other_f1_std"]
        ),
        "Difference by fold": [f"{each:+.3f}" for each in tests["difference"]],
        "Paired p": [p_text(each) for each in tests["p"]],
        "Corrected p": [p_text(each) for each in tests["corrected_p"]],
    }
    saved = tests.assign(
        experiment=experiment_name(info), other=experiment_name(other.info), chance=info.chance
    )
    with st.container(gap="xsmall"):
        st.dataframe(shown, hide_index=True)
        csv_button(study.file_name("comparison"), lambda: study.sourced(saved))
    st.caption(
        f"Over {counted(main['folds'], 'fold')}; chance is {info.chance:.3f}. The paired t-test "
        "takes folds for independent, though they share training clips. Nadeau and Bengio's "
        "correction allows for that, and is the one to trust."
    )


def _fold_recipe(experiment: ExperimentInfo) -> tuple[object, ...]:
    settings = experiment.settings
    by_artist = settings.protocol == "artist"
    return experiment.dataset, by_artist, settings.repeats, settings.folds, settings.seed


@st.cache_resource(max_entries=32, show_spinner=False)
def _tests(identity: str, other: str, _first: Evaluation, _second: Evaluation) -> pd.DataFrame:
    """The two as they were run, then at each number of features that both curves have."""
    pairs = {"as run": (_first, _second)} | {
        str(top): (_first.at(top), _second.at(top))
        for top in _first.curve()["top"]
        if top in _second.settings.tops and not top == _first.settings.top == _second.settings.top
    }
    return pd.DataFrame(
        {"top": top, "f1": first.f1, "f1_std": first.f1_std}
        | {"other_f1": second.f1, "other_f1_std": second.f1_std}
        | vars(compare(first, second))
        for top, (first, second) in pairs.items()
    )


def _spreads(scores: pd.Series, spreads: pd.Series) -> list[str]:
    return [f"{score:.3f} ± {spread:.3f}" for score, spread in zip(scores, spreads, strict=True)]


def p_text(p: float) -> str:
    return f"< {_SMALLEST_P}" if p < _SMALLEST_P else f"{p:.3f}"
