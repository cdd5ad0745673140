"""The script that Streamlit runs for every page."""

import streamlit as st

from pages.parts.site import page

st.set_page_config(page_title="MER Workbench", page_icon="🎵", layout="wide")
st.navigation(
    {
        "": [page("home")],
        "Curate": [page("import"), page("annotate"), page("datasets")],
        "Research": [page("experiment"), page("explore"), page("inspect"), page("classify")],
    },
    expanded=True,
).run()
