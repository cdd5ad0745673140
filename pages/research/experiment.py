"""Set up an experiment, and start its jobs."""

from dataclasses import asdict

import streamlit as st

from mer_core.features.registry import FAMILIES, FEATURE_SETS, column_names, resolve_families
from mer_core.learning.settings import PROTOCOLS, ExperimentSettings
from mer_core.workspace.datasets import list_datasets
from mer_core.workspace.experiments import list_experiments
from mer_core.workspace.jobs import JobInfo, start_job
from pages.parts.experiments import experiments_table
from pages.parts.job_status import show_jobs, show_rejections
from pages.parts.shared import workspace
from pages.parts.site import go_button, heading, nothing_yet
from pages.parts.text import SYNTHETIC_NOTICE, counted, plain

_DEFAULTS = ExperimentSettings()


def feature_count(features: str) -> int:
    return len(column_names(resolve_families(features)))


def ask_settings() -> ExperimentSettings:
    protocol = st.radio(
        "Protocol", list(PROTOCOLS), captions=list(PROTOCOLS.values()), format_func=str.capitalize
    )
    with st.container(horizontal=True):
        top = st.number_input(
            "Top features", 1, value=None, placeholder="All", help="The best ones by ReliefF."
        )
        repeats = st.number_input(
            "Repeats", 1, 100, _DEFAULTS.repeats, help="Of 10-fold cross-validation."
        )
        seed = st.number_input("Seed", 0, 2**32 - 1, _DEFAULTS.seed)
    return ExperimentSettings(protocol=protocol, repeats=repeats, top=top, seed=seed)


def offer_jobs(dataset: str, features: str, settings: ExperimentSettings, *, classes: bool) -> None:
    work = f"{features} on {dataset}"
    common = {"dataset": dataset, "features": features}
    with st.container(horizontal=True):
        if st.button(
            "Run experiment", type="primary", icon=":material/play_arrow:", disabled=not classes
        ):
            title = f"Scoring {work}"
            start_job(workspace(), "experiment", title, **common, settings=asdict(settings))
        if st.button(
            "Train a model",
            help="On all of the dataset's clips, for the Classify page.",
            disabled=not classes,
        ):
            name = f"{work}, top {settings.top}" if settings.top else work
            title = f"Training {work}"
            start_job(workspace(), "train", title, **common, settings=asdict(settings), name=name)
        if st.button("Only extract features", help="They are stored, and never computed twice."):
            start_job(workspace(), "extract", f"Extracting {work}", **common)


def show_outcome(job: JobInfo) -> None:
    outcome = job.outcome
    if job.kind == "experiment":
        st.success(f"{plain(job.title)} has finished.")
        go_button("explore", "Explore the result", experiment=str(outcome["experiment"]))
    elif job.kind == "train":
        st.success(f"The model “{plain(outcome['model'])}” is ready.")
        go_button("classify", "Classify with it", model=outcome["model"])
    else:
        computed = counted(outcome["computed"], "clip")
        st.success(f"Computed the features of {computed}; {outcome['cached']:,} stored already.")
        show_rejections(outcome["failures"])


heading("Experiment", "Extract features, rank them with ReliefF, and score a tuned RBF SVM.")
datasets = {dataset.name: dataset for dataset in list_datasets(workspace())}
if not datasets:
    nothing_yet("An experiment needs a frozen dataset.", "datasets", "Build a dataset")

data, method = st.columns(2, gap="large")
with data:
    chosen_dataset = st.selectbox(
        "Dataset", datasets, format_func=lambda name: f"{name} ({datasets[name].size:,} clips)"
    )
    chosen_features = ",".join(
        st.multiselect(
            "Features",
            [*FEATURE_SETS, *FAMILIES],
            default="ren",
            format_func=lambda name: f"{name} ({feature_count(name):,})",
            help="Sets and single families, with their sizes. `ren` is that paper's best set.",
        )
    )
    if datasets[chosen_dataset].synthetic:
        st.info(SYNTHETIC_NOTICE)
    if note := datasets[chosen_dataset].classification_note:
        st.warning(plain(note))
with method:
    chosen_settings = ask_settings()
if chosen_features:
    has_classes = bool(datasets[chosen_dataset].class_sizes)
    offer_jobs(chosen_dataset, chosen_features, chosen_settings, classes=has_classes)
else:
    st.info("Choose at least one set of features.")
with st.container():
    show_jobs("experiment", "train", "extract", when_done=show_outcome)

if experiments := list_experiments(workspace()):
    st.subheader("Experiments so far", anchor=False)
    experiments_table(experiments)
