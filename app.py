"""The dashboard. Start it with `mer serve`, or in a checkout with `streamlit run app.py`."""

from pathlib import Path

import streamlit as st

from pages.server.desk_routes import DESK_ROUTES
from pages.server.lifecycle import lifespan, show_error

app = st.App(
    Path(__file__).parent / "pages" / "server" / "navigation.py",
    routes=DESK_ROUTES,
    lifespan=lifespan,
    on_script_error=show_error,
)
