"""Pages run without a browser, on made-up results."""

from dataclasses import asdict

import numpy as np
import pytest
from sqlalchemy import insert
from streamlit.testing.v1 import AppTest

from db.tables import Experiment, FeatureValues
from mer_core.features.registry import FAMILIES, FEATURE_SETS, column_names
from mer_core.learning.evaluation import Evaluation
from mer_core.learning.settings import ExperimentSettings
from mer_core.quadrants import QUADRANTS
from mer_core.workspace.datasets import dataset_members, freeze_dataset
from mer_core.workspace.importing import import_path
from pages.parts import shared
from pages.parts.feature_sets import SET_MEANINGS

SCRIPT = """
import streamlit as st
from pages.parts.site import ADDRESSES, page
others = [page(address) for address in ADDRESSES if address != "home"]
st.navigation([page("home", script="{}"), *others]).run()
"""
NETWORK = FAMILIES["whisper-base"]


@pytest.fixture
def open_page(workspace, music, monkeypatch):
    freeze_dataset(workspace, "tones", import_path(workspace, music).labels)
    monkeypatch.setattr(shared, "Workspace", lambda: workspace)
    shared.workspace.cache_clear()
    yield lambda script: AppTest.from_string(SCRIPT.format(script), default_timeout=120).run()
    shared.workspace.cache_clear()


def store_experiments(workspace, models):
    random, members = np.random.default_rng(0), dataset_members(workspace, "tones")
    names = column_names([NETWORK])
    rows = [
        {"clip_id": each.clip.id, "packed": random.random(len(names), np.float32).tobytes()}
        for each in members
    ]
    with workspace.write() as session:
        family = {"family": NETWORK.name, "version": NETWORK.version}
        session.execute(insert(FeatureValues), [row | family for row in rows])
        for model in models:
            evaluation = Evaluation(
                ExperimentSettings(model=model, repeats=1, folds=3),
                list(QUADRANTS),
                names,
                truth=np.array([list(QUADRANTS).index(each.label) for each in members]),
                probabilities=random.dirichlet(np.ones(4), (1, len(members))),
                folds=np.arange(len(members))[np.newaxis] % 3,
                weights=random.random(len(names)),
            )
            scores = {name: getattr(evaluation, name) for name in ("f1", "f1_std", "chance")}
            session.add(
                Experiment(
                    dataset_id=1,
                    features=NETWORK.name,
                    family_versions={NETWORK.name: NETWORK.version},
                    settings=asdict(evaluation.settings),
                    evaluation=evaluation.to_bytes(),
                    **scores,
                )
            )


def test_explore_shows_a_model_that_ranks_nothing_on_learnt_features(workspace, open_page):
    store_experiments(workspace, ["gmm", "linear", "stack"])
    app = open_page("research/explore.py")
    captions = {}
    for tab in [each.label for each in app.tabs]:
        app.session_state["explore-tab"] = tab
        app.run()
        assert (list(app.exception), list(app.error)) == ([], [])
        captions[tab] = " ".join(each.value for each in app.caption)
    assert "The model itself does not use this ranking" in captions["Result"]
    assert "**learnt**" in captions["Result"]
    assert "established" not in captions["Result"]
    assert "Learnt · whisper" in captions["One feature"]
    assert "uses all the features" in captions["Number of features"]
    assert "Over 3 folds" in captions["All experiments"]


def test_an_experiment_starts_from_the_default_set_and_its_model(open_page):
    app = open_page("research/experiment.py")
    assert app.multiselect[0].value == ["default"]
    assert {each.label: each.value for each in app.selectbox}["Model"] == "stack"
    assert list(SET_MEANINGS) == list(FEATURE_SETS)


def test_the_form_takes_typed_features_and_says_what_does_not_suit(open_page):
    app = open_page("research/experiment.py")
    next(each for each in app.selectbox if each.label == "Model").select("gmm").run()
    assert "needs Lu's features" in app.error[0].value.replace("\\", "")
    app.multiselect[0].set_value(["wren"]).run()
    assert not app.exception
    assert "no feature set or family" in app.error[0].value


def test_every_view_of_inspect_opens_with_one_clip_on_both_sides(open_page):
    app = open_page("research/inspect_clip.py")
    address = app.query_params["clip"]
    app.query_params["other"] = address
    for view in [each.label for each in app.tabs]:
        app.session_state["view-clip"] = app.session_state["view-other"] = view
        app.run()
        assert (list(app.exception), list(app.error)) == ([], [])
        assert [bool(each.get("plotly_chart")) for each in app.tabs if each.label == view] == [
            True
        ] * 2
