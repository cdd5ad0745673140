"""Classify an upload."""

from pathlib import Path

import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from mer_core.audio.decode import load_audio
from mer_core.audio.playback import playback_copy
from mer_core.library import Classification, classify, open_model
from mer_core.plots.results import plane_figure, probability_figure
from mer_core.quadrants import QUADRANTS, are_quadrants, describe_label
from mer_core.workspace.experiments import list_models
from pages.parts.charts import chart
from pages.parts.shared import workspace
from pages.parts.site import heading
from pages.parts.text import plain, showing_errors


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


def show_answer(upload: UploadedFile, answer: Classification) -> None:
    share = answer.probabilities[answer.quadrant]
    st.subheader(f"{plain(describe_label(answer.quadrant))} · {share:.0%}", anchor=False)
    if answer.quadrant in QUADRANTS:
        st.caption(f"Music of this quadrant sounds {QUADRANTS[answer.quadrant].words}.")
    for warning in answer.warnings:
        st.warning(plain(warning))
    sound = st.container()
    bars, plane = st.columns(2, gap="large", vertical_alignment="center")
    with bars:
        chart(probability_figure(answer.probabilities), alt="The probability of each class")
    if are_quadrants(answer.probabilities):
        with plane:
            chart(plane_figure({upload.name: answer.probabilities}), alt="Valence and arousal")
    # Last, so that the answer does not wait for the encoder.
    sound.audio(playback_copy(upload.getvalue(), name=upload.name), format="audio/mpeg")


heading("Classify", "Name the emotion that a piece of music expresses. Uploads are not kept.")
with showing_errors():
    chosen_model = choose_model()
    uploaded = st.file_uploader("A piece of music: MP3, WAV, FLAC, Ogg, Opus, M4A or AIFF")
    if uploaded is None:
        st.info("Drop a file above. About 30 seconds with one mood works best.")
    else:
        with st.spinner("Listening…"):
            audio = load_audio(uploaded.getvalue(), name=uploaded.name)
            classification = classify(audio, model=chosen_model)
        show_answer(uploaded, classification)
