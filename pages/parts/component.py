"""Components written as plain HTML, CSS and JavaScript, with no build step."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import streamlit as st


def component_in(folder: Path) -> Callable[..., Any]:
    """Register the files in `folder`, joined in name order after the shared ones beside this."""

    def joined(pattern: str) -> str:
        paths = [*Path(__file__).parent.glob(pattern), *sorted(folder.glob(pattern))]
        return "\n".join(path.read_text("utf-8") for path in paths)

    return st.components.v2.component(
        f"mer_{folder.name}", html=joined("*.html"), css=joined("*.css"), js=joined("*.js")
    )
