"""The method of a new experiment."""

import streamlit as st

from mer_core.learning.settings import AUTO, PROTOCOLS, USUAL_TOP, ExperimentSettings, Top

CURVE = (10, 20, 50, 100, 200, 300, 500, 800)
_ALL, _NUMBER, _CHOSEN = "All", "A number", "Auto"


def ask_settings(start: ExperimentSettings) -> ExperimentSettings:
    protocol = st.radio(
        "Protocol",
        list(PROTOCOLS),
        list(PROTOCOLS).index(start.protocol),
        captions=list(PROTOCOLS.values()),
        format_func=str.capitalize,
    )
    top = _ask_top(start.top)
    points = start.curve or CURVE
    curve = st.checkbox(
        "Also score against the number of features",
        bool(start.curve),
        help=f"The top {', '.join(map(str, points))}, on the same folds.",
    )
    ranks = top is not None or curve
    prune = st.checkbox(
        "Leave repeated features out of the ranking",
        start.prune,
        disabled=not ranks,
        help="Of two that correlate above 0.9, the one with the lower weight; and novel features "
        "that repeat a baseline one.",
    )
    with st.container(horizontal=True):
        repeats = st.number_input(
            "Repeats",
            1,
            max(100, start.repeats),
            start.repeats,
            help=f"Of {start.folds}-fold cross-validation. Panda et al. used 20.",
        )
        seed = st.number_input("Seed", 0, 2**32 - 1, start.seed)
    return ExperimentSettings(
        protocol=protocol,
        repeats=repeats,
        folds=start.folds,
        top=top,
        seed=seed,
        prune=prune or not ranks,
        curve=points if curve else (),
    )


def _ask_top(start: Top) -> Top:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        kind = st.segmented_control(
            "Top features",
            (_ALL, _NUMBER, _CHOSEN),
            default=_NUMBER if isinstance(start, int) else _CHOSEN if start else _ALL,
            required=True,
            help="The best ones by ReliefF. With Auto, each training fold chooses how many.",
        )
        if kind == _NUMBER:
            count = start if isinstance(start, int) else USUAL_TOP
            return st.number_input("How many", 1, value=count, step=10, width=160)
    return AUTO if kind == _CHOSEN else None
