"""A choice that the page's address remembers."""

from collections.abc import Callable, Sequence

import streamlit as st

from pages.parts.text import distinct


def addressed_choice(
    label: str, options: Sequence[str], *, parameter: str, describe: Callable[[str], str] = str
) -> str:
    """The option that `parameter` names, or else the first; the address follows the choice."""
    key = f"choice-{parameter}"
    asked = st.query_params.get(parameter)
    st.session_state[key] = asked if asked in options else options[0]
    chosen = st.selectbox(
        label,
        options,
        format_func=distinct({option: describe(option) for option in options}).__getitem__,
        key=key,
        on_change=lambda: st.query_params.update({parameter: st.session_state[key]}),
    )
    if chosen != asked:
        st.query_params[parameter] = chosen
    return chosen
