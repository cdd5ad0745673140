"""Build a balanced dataset from the votes, and export the frozen ones."""

from functools import partial

import streamlit as st

from mer_core.curation.consensus import METHODS
from mer_core.curation.selection import DatasetRules, DropReason, Selection
from mer_core.files import safe_file_name
from mer_core.quadrants import describe_label
from mer_core.workspace import datasets
from mer_core.workspace.clips import chosen_collections, list_collections
from pages.parts.shared import workspace
from pages.parts.site import go_button, heading, nothing_yet
from pages.parts.text import class_sizes_text, counted, plain, showing_errors


def ask_rules() -> DatasetRules:
    consensus = st.radio(
        "Consensus",
        list(METHODS),
        format_func=str.title,
        captions=list(METHODS.values()),
        help="How a clip's votes become one answer. Your ruling on a clip takes their place.",
    )
    trust = st.toggle(
        "Trust the source labels of clips without votes",
        help="For a set that was validated already, such as the published 4Q.",
    )
    balance = st.toggle("Balance the classes", value=True)
    with st.container(horizontal=True):
        size = st.number_input("Clips in each class", 1, value=225, disabled=not balance)
        seed = st.number_input(
            "Seed", 0, value=0, disabled=not balance, help="The same seed picks the same clips."
        )
    return DatasetRules(
        per_class=size if balance else None, trust_source=trust, seed=seed, consensus=consensus
    )


def show_selection(selection: Selection) -> None:
    rows = {"Clips to choose from": f"{len(selection.kept) + len(selection.dropped):,}"}
    for reason, count in selection.counts().items():
        rows[reason.description] = f"−{count:,}" if count else "0"
    rows["**In the dataset**"] = f"**{len(selection.kept):,}**"
    st.table({"Rule": list(rows), "Clips": list(rows.values())}, border="horizontal")


def show_shortfall(selection: Selection, rules: DatasetRules) -> None:
    unvoted = selection.counts()[DropReason.NO_VOTES]
    remedy = "Label more clips" + (", or trust the source labels." if unvoted else ".")
    if not selection.kept:
        st.info(f"No clip passes the rules yet. {remedy}")
    elif any(selection.missing.values()):
        lacks = ", ".join(
            f"{plain(describe_label(label))} lacks {lack:,}"
            for label, lack in selection.missing.items()
            if lack
        )
        st.warning(
            f"Too few for {rules.per_class:,} in each class: {lacks}. {remedy} "
            f"Frozen now, a class has {counted(selection.per_class, 'clip')}."
        )


def builder(collections: list[str]) -> None:
    choices, effect = st.columns(2, gap="large")
    with choices:
        chosen = st.multiselect("Music", collections, default=chosen_collections(workspace()))
        rules = ask_rules()
    if not chosen:
        effect.info("Choose the music to draw from.")
        return
    selection = datasets.preview_dataset(workspace(), rules, collections=chosen)
    with effect:
        show_selection(selection)
    with choices:
        with st.container():
            show_shortfall(selection, rules)
        with st.form("freeze", border=False):
            name = st.text_input("Name", placeholder="For example: 4q-v1")
            if st.form_submit_button("Freeze dataset", type="primary", disabled=not selection.kept):
                with showing_errors():
                    built = datasets.build_dataset(workspace(), name, rules, collections=chosen)
                    st.session_state.just_frozen = built.name
        if frozen := st.session_state.get("just_frozen"):
            st.success(f"“{plain(frozen)}” is frozen.")
            go_button("experiment", "Run an experiment")


def show_frozen(dataset: datasets.DatasetInfo) -> None:
    with st.container(border=True, horizontal=True, vertical_alignment="center"):
        sizes = class_sizes_text(dataset.class_sizes)
        badge = " :orange-badge[synthetic]" if dataset.synthetic else ""
        st.markdown(
            f"**{plain(dataset.name)}**{badge} · {counted(dataset.size, 'clip')}  \n"
            f":small[:gray[{plain(sizes)} · frozen {dataset.created_at:%d %b %Y}]]",
            width="stretch",
        )
        st.download_button(
            "Export",
            partial(datasets.dataset_zip, workspace(), dataset.name),
            file_name=f"{safe_file_name(dataset.name)}.zip",
            mime="application/zip",
            icon=":material/download:",
            help="A zip in the 4Q layout, which imports again unchanged.",
            key=f"export-{dataset.name}",
            on_click="ignore",
        )


heading("Datasets", "Keep the clips whose consensus matches their source label, then balance.")
names = [collection.name for collection in list_collections(workspace())]
if not names:
    nothing_yet(
        "A dataset is made of imported clips. There are none yet.", "import", "Import music"
    )
builder(names)
if frozen_datasets := datasets.list_datasets(workspace()):
    st.subheader("Frozen datasets", anchor=False)
    for each in frozen_datasets:
        show_frozen(each)
