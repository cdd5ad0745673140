"""The method of a new experiment."""

from collections.abc import Mapping
from dataclasses import replace

import streamlit as st

from mer_core.learning.regression import settings as regression
from mer_core.learning.regression.settings import BLSTM, FRAME_FAMILY, RegressionSettings
from mer_core.learning.settings import (
    AUTO,
    MODELS,
    PROTOCOLS,
    SVM,
    USUAL_TOP,
    ExperimentSettings,
    Top,
)

CURVE = (10, 20, 50, 100, 200, 300, 500, 800)
_ALL, _NUMBER, _CHOSEN = "All", "A number", "Auto"


def ask_settings(start: ExperimentSettings) -> ExperimentSettings:
    model = _ask_model(MODELS, start.model)
    # The paper protocol differs only in how it ranks features, and only the SVM ranks them.
    protocols = {name: text for name, text in PROTOCOLS.items() if model == SVM or name != "paper"}
    protocol = _ask_protocol(protocols, start.protocol)
    settings = ExperimentSettings(model=model, protocol=protocol, folds=start.folds)
    if model == SVM:
        settings = _ask_ranking(settings, start)
    repeats, seed = _ask_repeats_and_seed(start)
    return replace(settings, repeats=repeats, seed=seed)


def ask_regression_settings(features: str, *, curves: bool) -> RegressionSettings:
    """The BLSTM is offered for a dataset that has `curves`."""
    start = RegressionSettings()
    models = {name: text for name, text in regression.MODELS.items() if curves or name != BLSTM}
    model = _ask_model(models, BLSTM if curves and features == FRAME_FAMILY else start.model)
    protocol = _ask_protocol(regression.PROTOCOLS, start.protocol)
    repeats, seed = _ask_repeats_and_seed(start)
    return RegressionSettings(model=model, protocol=protocol, repeats=repeats, seed=seed)


def _ask_model(models: Mapping[str, str], start: str) -> str:
    with st.container(gap="xsmall"):
        model = st.selectbox("Model", list(models), list(models).index(start))
        st.caption(models[model])
    return model


def _ask_protocol(protocols: Mapping[str, str], start: str) -> str:
    return st.radio(
        "Protocol",
        list(protocols),
        list(protocols).index(start) if start in protocols else 0,
        captions=list(protocols.values()),
        format_func=str.capitalize,
    )


def _ask_repeats_and_seed(start: ExperimentSettings | RegressionSettings) -> tuple[int, int]:
    with st.container(horizontal=True):
        repeats = st.number_input(
            "Repeats",
            1,
            max(100, start.repeats),
            start.repeats,
            help=f"Of {start.folds}-fold cross-validation. Panda et al. used 20.",
        )
        return repeats, st.number_input("Seed", 0, 2**32 - 1, start.seed)


def _ask_ranking(settings: ExperimentSettings, start: ExperimentSettings) -> ExperimentSettings:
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
    return replace(settings, top=top, prune=prune or not ranks, curve=points if curve else ())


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
