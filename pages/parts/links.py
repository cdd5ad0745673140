"""Links that a researcher sends to other people."""

from urllib.parse import urlsplit

import streamlit as st

from mer_core.workspace.access import get_sharing
from pages.parts.shared import workspace

_LOOPBACK = ("localhost", "127.0.0.1", "::1")


def server_address() -> str:
    here = urlsplit(st.context.url or "")
    return get_sharing(workspace()).address or f"{here.scheme}://{here.netloc}"


def annotator_link(token: str) -> str:
    return f"{server_address()}/annotate?key={token}"


def warn_if_local() -> None:
    if urlsplit(server_address()).hostname in _LOOPBACK:
        st.info(
            "These links work on this computer only. The Sharing page tells how to reach others."
        )
