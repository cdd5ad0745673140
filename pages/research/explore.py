"""One experiment's result: its scores, its best features and its mistakes."""

import streamlit as st

from mer_core.workspace.experiments import list_experiments
from pages.parts.choice import addressed_choice
from pages.parts.clip_list import stop_playing
from pages.parts.experiments import experiment_name
from pages.parts.shared import workspace
from pages.parts.site import go_button, heading, nothing_yet
from pages.parts.text import SYNTHETIC_NOTICE, showing_errors
from pages.research.explore_tabs.clip_map import map_tab
from pages.research.explore_tabs.comparison import experiments_tab
from pages.research.explore_tabs.curve import curve_tab
from pages.research.explore_tabs.feature import feature_tab
from pages.research.explore_tabs.genres import genres_tab
from pages.research.explore_tabs.mistakes import mistakes_tab
from pages.research.explore_tabs.result import result_tab
from pages.research.explore_tabs.study import FEATURE_TAB, TAB_KEY, Study

_TABS = {
    "Result": result_tab,
    FEATURE_TAB: feature_tab,
    "Mistakes": mistakes_tab,
    "Map": map_tab,
    "Genres": genres_tab,
    "Number of features": curve_tab,
    "All experiments": experiments_tab,
}

heading("Explore", "What separates the quadrants, and where the classifier goes wrong.")
experiments = {str(each.id): each for each in list_experiments(workspace())}
if not experiments:
    nothing_yet("There is no result to explore yet.", "experiment", "Run an experiment")
with st.container(horizontal=True, vertical_alignment="bottom"):
    number = addressed_choice(
        "Experiment",
        list(experiments),
        parameter="experiment",
        describe=lambda key: experiment_name(experiments[key]),
    )
    go_button("experiment", "New experiment")
shown = experiments[number]
# Always there, so that the tabs keep their place on the page when the experiment changes.
with st.container():
    if shown.synthetic:
        st.info(SYNTHETIC_NOTICE)
    if shown.settings.protocol == "paper":
        st.warning("Optimistic: this protocol ranks features on all clips, test folds included.")
tabs = st.tabs(list(_TABS), key=TAB_KEY, on_change=stop_playing)
for tab, fill in zip(tabs, _TABS.values(), strict=True):
    if tab.open:
        with tab, showing_errors():
            fill(Study(shown))
