"""One song's true and predicted curves."""

import streamlit as st

from mer_core.learning.regression.settings import AXES
from mer_core.plots.regression import song_figure
from pages.parts.charts import chart, downloadable
from pages.parts.clip_list import player
from pages.parts.text import distinct
from pages.research.explore_tabs.regression.study import RegressionStudy


def song_tab(study: RegressionStudy) -> None:
    names = distinct(dict(enumerate(clip.name for clip in study.clips)))
    song = st.selectbox(
        "Song",
        sorted(names, key=lambda each: names[each].casefold()),
        format_func=names.__getitem__,
        key=study.key("song"),
        persist_state="page",
    )
    player(study.clips[song])
    points = study.result.points(0)
    points = points[points["song"] == song]
    for axis, column in zip(AXES, st.columns(len(AXES), gap="large"), strict=True):
        with (
            column,
            downloadable(
                study.file_name(f"song-{axis}"),
                caption=study.caption(names[song]),
                table=lambda: study.predictions(song),
            ),
        ):
            chart(song_figure(points, axis), alt=f"True and predicted {axis} over time")
    st.caption(
        "Predicted in the first repeat, by networks that had not heard this song. Only the rated "
        "moments are drawn."
    )
