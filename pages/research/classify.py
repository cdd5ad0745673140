"""Classify an upload."""

from pathlib import Path

import streamlit as st

from mer_core.library import open_model
from mer_core.workspace.experiments import list_models
from pages.parts.classifier import PURPOSE, classify_upload
from pages.parts.shared import workspace
from pages.parts.site import heading
from pages.parts.text import showing_errors


def choose_model() -> Path | None:
    """None is the shipped model."""
    trained = {path.stem: path for path in list_models(workspace())}
    if not trained:
        return None
    names = ["Shipped model, trained on 4Q", *trained]
    asked = st.query_params.get("model")
    model = trained.get(st.selectbox("Model", names, names.index(asked) if asked in names else 0))
    if model and open_model(model).about.get("synthetic"):
        st.info("This model learnt from synthetic clips, so it says little about real music.")
    return model


heading("Classify", PURPOSE)
with showing_errors():
    classify_upload(choose_model())
