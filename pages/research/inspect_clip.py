"""Look inside one clip."""

import streamlit as st

from mer_core.analysis.clip import ClipAnalysis
from mer_core.audio.decode import load_audio
from mer_core.features.registry import resolve_families
from mer_core.library import feature_row
from mer_core.plots.clip import feature_spread_figure, modulation_figure, spectrogram_figure
from mer_core.quadrants import describe_label
from mer_core.workspace.clips import ClipInfo, find_clip, search_clips
from mer_core.workspace.datasets import dataset_members, datasets_holding
from mer_core.workspace.extraction import stored_features
from pages.parts.charts import chart
from pages.parts.clip_list import player
from pages.parts.shared import workspace
from pages.parts.site import go_button, heading, nothing_yet
from pages.parts.text import duration_text, plain


@st.cache_resource(max_entries=4, show_spinner="Analysing…")
def analyse(clip: ClipInfo) -> ClipAnalysis:
    return ClipAnalysis(load_audio(clip.audio_file()))


def choose_clip() -> ClipInfo:
    search, choice = st.columns([1, 2])
    text = search.text_input("Search", placeholder="Title, artist, quadrant or id")
    clips = {clip.address: clip for clip in search_clips(workspace(), text)}
    asked = find_clip(workspace(), st.query_params.get("clip", ""))
    if asked and not text:
        clips = {asked.address: asked} | clips
    if not clips:
        st.info("No clip matches. Try fewer words.")
        st.stop()
    address = choice.selectbox("Clip", clips, format_func=lambda each: clips[each].name)
    st.query_params["clip"] = address
    return clips[address]


def show_spread(clip: ClipInfo, analysis: ClipAnalysis) -> None:
    families = resolve_families("ren")
    for dataset in datasets_holding(workspace(), clip):
        clips = [member.clip for member in dataset_members(workspace(), dataset)]
        table = stored_features(workspace(), clips, families)
        if len(table) > 1:
            st.caption(f"Its most unusual features, against the clips of “{plain(dataset)}”.")
            values = feature_row(analysis, families).iloc[0]
            chart(feature_spread_figure(values, table), alt="The clip's most unusual features")
            return
    st.info("To compare this clip with others, put it in a dataset and extract the features.")
    go_button("experiment", "Extract features")


heading("Inspect", "Look inside one clip.")
if not search_clips(workspace(), limit=1):
    nothing_yet("There is no clip to inspect yet.", "import", "Import music")
shown = choose_clip()
facts = [describe_label(shown.source_label or "No source label"), *shown.genres]
st.caption(plain(" · ".join([*facts, duration_text(shown.duration)])))
player(shown)
clip_analysis = analyse(shown)
left, right = st.columns(2, gap="large")
with left:
    st.subheader("Spectrogram", anchor=False)
    chart(spectrogram_figure(clip_analysis), alt="Spectrogram")
with right:
    st.subheader("Joint modulation", anchor=False)
    chart(modulation_figure(clip_analysis), alt="Joint modulation map")
st.subheader("Features", anchor=False)
show_spread(shown, clip_analysis)
