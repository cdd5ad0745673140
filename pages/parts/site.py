"""The pages, by their addresses. People bookmark these, so an address never changes."""

from pathlib import Path
from typing import NoReturn

import streamlit as st
from streamlit.navigation.page import StreamlitPage

_PAGES = {
    "home": ("curate/home.py", "Home", "home"),
    "import": ("curate/import_music.py", "Import", "library_add"),
    "annotate": ("annotate/label.py", "Annotate", "headphones"),
    "datasets": ("curate/datasets.py", "Datasets", "dataset"),
    "experiment": ("research/experiment.py", "Experiment", "science"),
    "explore": ("research/explore.py", "Explore", "insights"),
    "inspect": ("research/inspect_clip.py", "Inspect", "graphic_eq"),
    "classify": ("research/classify.py", "Classify", "mood"),
}


def page(address: str) -> StreamlitPage:
    script, title, icon = _PAGES[address]
    return st.Page(
        Path(__file__).parents[1] / script,
        title=title,
        icon=f":material/{icon}:",
        url_path=address,
        default=address == "home",
    )


def heading(title: str, purpose: str) -> None:
    st.title(title, anchor=False)
    st.caption(purpose)


def go_button(address: str, label: str, *, primary: bool = False, **query: str) -> None:
    target = page(address)
    if st.button(label, icon=target.icon, type="primary" if primary else "secondary"):
        st.switch_page(target, query_params=query)


def nothing_yet(message: str, address: str, label: str) -> NoReturn:
    """An empty state: say what is missing, lead there, and end the page."""
    st.info(message)
    go_button(address, label, primary=True)
    st.stop()
