"""Set up an experiment, and start its jobs."""

from dataclasses import asdict, replace

import streamlit as st

from mer_core.features.registry import FAMILIES, FEATURE_SETS, column_names, resolve_families
from mer_core.learning.settings import ExperimentSettings
from mer_core.workspace.datasets import list_datasets
from mer_core.workspace.experiments import estimate_seconds, find_experiment, list_experiments
from mer_core.workspace.feature_tables import TABLE_PREFIX, list_feature_tables
from mer_core.workspace.jobs import JobInfo, start_job
from pages.parts.experiment_settings import CURVE, ask_settings
from pages.parts.experiments import experiments_table
from pages.parts.feature_upload import feature_table_form
from pages.parts.job_status import show_jobs, show_rejections
from pages.parts.shared import workspace
from pages.parts.site import go_button, heading, nothing_yet, page
from pages.parts.text import SYNTHETIC_NOTICE, counted, duration_text, plain, showing_errors

_FEATURES_KEY = "experiment-features"


def starting_point() -> tuple[str | None, ExperimentSettings]:
    """The dataset and the method. Explore's links ask for a curve on another experiment's folds."""
    for each in experiments:
        if str(each.id) == st.query_params.get("like"):
            return each.dataset, replace(each.settings, curve=each.settings.curve or CURVE)
    return None, ExperimentSettings()


def ask_features(dataset: str) -> str:
    choice = st.container()
    added = feature_table_form(dataset)
    sizes = {
        name: len(column_names(resolve_families(name))) for name in (*FEATURE_SETS, *FAMILIES)
    } | list_feature_tables(workspace())
    if added:
        st.session_state[_FEATURES_KEY] = [added]
    elif _FEATURES_KEY not in st.session_state:
        asked = [name.strip() for name in st.query_params.get("features", "ren").split(",")]
        st.session_state[_FEATURES_KEY] = [name for name in asked if name in sizes]
    return ",".join(
        choice.multiselect(
            "Features",
            sizes,
            format_func=lambda name: f"{name} ({sizes[name]:,})",
            key=_FEATURES_KEY,
            help="Sets and single families, with their sizes. `ren` is that paper's best set.",
        )
    )


def show_estimate(dataset: str, features: str, settings: ExperimentSettings) -> None:
    seconds = estimate_seconds(workspace(), dataset, features, settings)
    st.caption(
        f"Takes about {duration_text(seconds)}, with any features still to extract. "
        "It goes on if you leave this page."
    )
    if earlier := find_experiment(workspace(), dataset, features, settings):
        label = f"Experiment {earlier} has this very result already"
        st.page_link(page("explore"), label=label, query_params={"experiment": str(earlier)})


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
            help="On all of the dataset's clips, for the Classify page. Your own tables "
            "cannot be used: they have no values for new music.",
            disabled=not classes or TABLE_PREFIX in features,
        ):
            name = f"{work}, top {settings.top}" if settings.top else work
            title = f"Training {work}"
            start_job(workspace(), "train", title, **common, settings=asdict(settings), name=name)
        if st.button(
            "Only extract features",
            help="They are stored, and never computed twice.",
            disabled=TABLE_PREFIX in features,
        ):
            start_job(workspace(), "extract", f"Extracting {work}", **common)


def show_outcome(job: JobInfo) -> None:
    outcome = job.outcome
    if job.kind == "experiment":
        # Not `experiments`, which was read before the job was seen to end.
        if any(each.id == outcome["experiment"] for each in list_experiments(workspace())):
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

experiments = list_experiments(workspace())
first_dataset, first_settings = starting_point()
data, method = st.columns(2, gap="large")
with data:
    chosen_dataset = st.selectbox(
        "Dataset",
        datasets,
        list(datasets).index(first_dataset) if first_dataset else 0,
        format_func=lambda name: f"{name} ({datasets[name].size:,} clips)",
    )
    chosen_features = ask_features(chosen_dataset)
    if datasets[chosen_dataset].synthetic:
        st.info(SYNTHETIC_NOTICE)
    if note := datasets[chosen_dataset].classification_note:
        st.warning(plain(note))
with method:
    chosen_settings = ask_settings(first_settings)
if chosen_features:
    has_classes = bool(datasets[chosen_dataset].class_sizes)
    offer_jobs(chosen_dataset, chosen_features, chosen_settings, classes=has_classes)
    with st.container(), showing_errors():
        if has_classes:
            show_estimate(chosen_dataset, chosen_features, chosen_settings)
else:
    st.info("Choose at least one set of features.")
with st.container():
    show_jobs("experiment", "train", "extract", when_done=show_outcome)

if experiments:
    st.subheader("Experiments so far", anchor=False)
    experiments_table(experiments)
