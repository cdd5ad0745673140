"""One way to put a figure on a page."""

from collections.abc import Callable

import plotly.graph_objects as go
import streamlit as st

# Streamlit puts a clickable figure in pan mode, where Plotly takes a tap for the point that was
# tapped before. Without the touch event, the browser sends a plain click instead.
_TAPS_AS_CLICKS = """<script>
window.merTapsAsClicks ??= (event) =>
  event.target.closest("[class*=st-key-clickable]") && event.stopPropagation();
document.addEventListener("touchstart", window.merTapsAsClicks, true);
</script>"""


def chart(figure: go.Figure, *, alt: str, key: str | None = None) -> None:
    zoomable = not figure.layout.xaxis.fixedrange
    config = {"displaylogo": False, "displayModeBar": "hover" if zoomable else False}
    st.plotly_chart(figure, alt=alt, key=key, config=config)


def clickable_chart(
    figure: go.Figure, *, alt: str, key: str, on_click: Callable[..., None]
) -> None:
    """`on_click` gets the items of the clicked point's custom data."""

    def report() -> None:
        for point in st.session_state[key].selection.points:
            on_click(*point["customdata"])

    with st.container(key=f"clickable-{key}"):
        st.plotly_chart(
            figure,
            alt=alt,
            key=key,
            on_select=report,
            selection_mode="points",
            config={"displayModeBar": False},
        )
        st.html(_TAPS_AS_CLICKS, unsafe_allow_javascript=True)
