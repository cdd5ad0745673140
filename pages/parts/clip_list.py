"""Clips that a researcher can play and open."""

from collections.abc import Sequence

import streamlit as st

from mer_core.workspace.clips import ClipInfo
from mer_core.workspace.playback import playback_file
from pages.parts.shared import workspace
from pages.parts.site import page
from pages.parts.text import plain, showing_errors

_CLIPS_A_PAGE = 5


def player(clip: ClipInfo) -> None:
    with showing_errors():
        st.audio(playback_file(workspace(), clip), format="audio/mpeg", alt="Play the clip")


def clip_list(clips: Sequence[tuple[ClipInfo, str]], *, key: str) -> None:
    """Each clip comes with a remark to show under its name."""
    rows = st.container()
    pages = -(-len(clips) // _CLIPS_A_PAGE)
    start = (st.pagination(pages, key=key) - 1) * _CLIPS_A_PAGE if pages > 1 else 0
    for clip, remark in clips[start : start + _CLIPS_A_PAGE]:
        name, sound, link = rows.container(border=True).columns(
            [4, 4, 1.4], vertical_alignment="center"
        )
        name.markdown(f"**{plain(clip.name)}**  \n:small[:gray[{plain(remark)}]]")
        with sound:
            player(clip)
        link.page_link(page("inspect"), label="Inspect", query_params={"clip": clip.address})
