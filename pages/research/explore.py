"""One experiment's result: its scores, its best features and its mistakes."""

import streamlit as st

from mer_core.features.registry import catalogue
from mer_core.learning.evaluation import Evaluation
from mer_core.plots.results import confusion_figure, ranking_figure
from mer_core.quadrants import describe_label
from mer_core.workspace.datasets import classified_members
from mer_core.workspace.experiments import ExperimentInfo, list_experiments, load_evaluation
from pages.parts.charts import chart, clickable_chart
from pages.parts.choice import addressed_choice
from pages.parts.clip_list import clip_list
from pages.parts.experiments import experiment_name, protocol_text
from pages.parts.shared import workspace
from pages.parts.site import heading, nothing_yet
from pages.parts.text import SYNTHETIC_NOTICE, counted, plain


def choose(experiments: list[ExperimentInfo]) -> ExperimentInfo:
    by_id = {str(experiment.id): experiment for experiment in experiments}
    chosen = addressed_choice(
        "Experiment",
        list(by_id),
        parameter="experiment",
        describe=lambda key: experiment_name(by_id[key]),
    )
    return by_id[chosen]


def show_scores(experiment: ExperimentInfo, evaluation: Evaluation) -> None:
    if experiment.synthetic:
        st.info(SYNTHETIC_NOTICE)
    if evaluation.optimistic:
        st.warning("Optimistic: this protocol ranks features on all clips, test folds included.")
    name = "Macro F1, demo only" if experiment.synthetic else "Macro F1"
    with st.container(horizontal=True, gap="large"):
        st.metric(name, f"{evaluation.f1:.3f} ± {evaluation.f1_std:.3f}", width="content")
        st.metric("Chance", f"{evaluation.chance:.3f}", width="content")
        st.metric("Accuracy", f"{evaluation.accuracy:.3f}", width="content")
        st.metric("Protocol", protocol_text(experiment), width="content")
    st.caption(
        f"{counted(len(evaluation.truth), 'clip')}, {evaluation.settings.repeats} × "
        f"{evaluation.folds.max() + 1} folds. ± is the standard deviation over folds."
    )


def choose_cell(experiment: ExperimentInfo, evaluation: Evaluation) -> tuple[str, str] | None:
    cell_key = f"cell-{experiment.id}"

    def remember(true: int, predicted: int) -> None:
        st.session_state[cell_key] = (evaluation.classes[true], evaluation.classes[predicted])

    cell = st.session_state.get(cell_key)
    figure = confusion_figure(evaluation, selected=cell)
    clickable_chart(
        figure, alt="Confusion matrix", key=f"matrix-{experiment.id}", on_click=remember
    )
    return cell


def show_class_scores(evaluation: Evaluation) -> None:
    scores = evaluation.per_class()
    table = {"Class": [plain(describe_label(label)) for label in scores.index]}
    for column in ("precision", "recall", "f1"):
        table[column.capitalize()] = [f"{score:.3f}" for score in scores[column]]
    st.table(table, border="horizontal")


def show_cell(experiment: ExperimentInfo, evaluation: Evaluation, cell: tuple[str, str]) -> None:
    true, predicted = (plain(describe_label(label)) for label in cell)
    rows = evaluation.cell(*cell)
    st.markdown(f"**Labelled {true}, classified {predicted}:** {counted(len(rows), 'clip')}")
    members = classified_members(workspace(), experiment.dataset)
    repeats = evaluation.settings.repeats
    clips = []
    for row in rows.itertuples():
        remark = f"{row.confidence:.0%} sure"
        if repeats > 1:
            remark += f", in {round(row.share * repeats)} of {repeats} repeats"
        clips.append((members[row.row].clip, remark))
    clip_list(clips, key=f"clips-{experiment.id}-{cell}")


heading("Explore", "What separates the quadrants, and where the classifier goes wrong.")
all_experiments = list_experiments(workspace())
if not all_experiments:
    nothing_yet("There is no result to explore yet.", "experiment", "Run an experiment")
shown = choose(all_experiments)
result = load_evaluation(workspace(), shown.id)
show_scores(shown, result)

st.subheader("Confusion matrix", anchor=False)
st.caption("Click a cell to hear its clips. Counts are averaged over the repeats.")
matrix, per_class = st.columns([3, 2], gap="large", vertical_alignment="center")
with matrix:
    chosen_cell = choose_cell(shown, result)
with per_class:
    show_class_scores(result)
with st.container():
    if chosen_cell:
        show_cell(shown, result, chosen_cell)

st.subheader("Top features", anchor=False)
st.caption("Ranked by ReliefF: a higher weight separates the classes better. Hover for a meaning.")
chart(ranking_figure(result.ranking(), catalogue()), alt="The top features by ReliefF weight")
