"""An upload, and what a model makes of it."""

from pathlib import Path

import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from mer_core.audio.decode import load_audio
from mer_core.audio.playback import playback_copy
from mer_core.errors import AudioError
from mer_core.library import Classification, classify
from mer_core.plots.results import plane_figure, probability_figure
from mer_core.quadrants import QUADRANTS, are_quadrants, describe_label
from pages.parts.charts import chart
from pages.parts.text import plain, showing_errors

PURPOSE = "Name the emotion that a piece of music expresses. Uploads are not kept."


def classify_upload(model: Path | None, *, most_megabytes: int | None = None) -> None:
    """None is the shipped model."""
    upload = st.file_uploader(
        "A piece of music: MP3, WAV, FLAC, Ogg, Opus, M4A or AIFF", max_upload_size=most_megabytes
    )
    if upload is None:
        st.info("Drop a file above. About 30 seconds with one mood works best.")
        return
    with showing_errors(AudioError):
        with st.spinner("Listening…"):
            answer = classify(load_audio(upload.getvalue(), name=upload.name), model=model)
        _show_answer(upload, answer)


def _show_answer(upload: UploadedFile, answer: Classification) -> None:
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
