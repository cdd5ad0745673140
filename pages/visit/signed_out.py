"""What a visitor gets in place of a researcher's page."""

import streamlit as st

from mer_core.workspace.access import get_sharing
from pages.parts.shared import workspace
from pages.parts.site import reading_column

with reading_column():
    st.title("This page needs a link", anchor=False)
    st.markdown(
        "**Annotators:** open the link that the researcher sent you.\n\n"
        "**Researchers:** open the link that the terminal printed when the server started. "
        "At another address, add that link's `?token=…` to this one."
    )
    if get_sharing(workspace()).public_classify:
        st.markdown("**Anyone** can [classify a piece of music](classify).")
