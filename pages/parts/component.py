"""Components written as plain HTML, CSS and JavaScript, with no build step."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import streamlit as st


def component_in(folder: Path) -> Callable[..., Any]:
    """Register the files in `folder`. Scripts are joined in name order into one module."""

    def joined(pattern: str) -> str:
        return "\n".join(path.read_text("utf-8") for path in sorted(folder.glob(pattern)))

    return st.components.v2.component(
        f"mer_{folder.name}", html=joined("*.html"), css=joined("*.css"), js=joined("*.js")
    )
