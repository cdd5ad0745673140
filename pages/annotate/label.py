"""Label clips blind."""

import streamlit as st

from mer_core.workspace.campaigns import start_labelling
from mer_core.workspace.clips import list_collections
from pages.parts.desk import labelling_desk
from pages.parts.shared import workspace
from pages.parts.site import heading, nothing_yet
from pages.parts.text import showing_errors


def ask_who_and_what() -> None:
    heading("Annotate", "Label clips blind: no name, tag or earlier label is shown.")
    collections = [collection.name for collection in list_collections(workspace())]
    if not collections:
        nothing_yet("There is nothing to label yet.", "import", "Import music")
    with st.form("start", width=560):
        collection = st.selectbox("Music to label", collections)
        name = st.text_input("Your name", help="The same name later goes on where you stopped.")
        if st.form_submit_button("Start labelling", type="primary"):
            with showing_errors():
                st.query_params["key"] = start_labelling(workspace(), collection, name)
                st.rerun()


if token := st.query_params.get("key"):
    with st.container(horizontal_alignment="center"), st.container(width=760):
        st.subheader("Which emotion does the music express?", anchor=False)
        labelling_desk(token)
else:
    ask_who_and_what()
