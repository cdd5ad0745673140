"""Ren, Wu and Jang's map of acoustic against modulation frequency."""

import plotly.graph_objects as go
import streamlit as st

from mer_core.analysis.clip import ClipAnalysis
from mer_core.plots.clip import modulation_figure
from pages.parts.charts import chart


def show(analysis: ClipAnalysis, *, place: str) -> None:
    st.caption("How fast each frequency's level fluctuates. The grid marks the features' bands.")
    chart(_figure(place, analysis), alt="Joint modulation map", key=f"map-{place}")


@st.cache_resource(max_entries=32, show_spinner=False)
def _figure(place: str, _analysis: ClipAnalysis) -> go.Figure:
    return modulation_figure(_analysis)
