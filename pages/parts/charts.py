"""One way to put a figure on a page."""

from typing import Any

import plotly.graph_objects as go
import streamlit as st


def chart(figure: go.Figure, *, alt: str, **options: Any) -> Any:
    config = {"displaylogo": False, "modeBarButtonsToRemove": ["select2d", "lasso2d"]}
    return st.plotly_chart(figure, alt=alt, config=config, **options)
