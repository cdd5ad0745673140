"""Personal links, the open link, and revoking them."""

import pandas as pd
import streamlit as st

from mer_core.formats.table_output import csv_bytes
from mer_core.workspace.annotation import people
from mer_core.workspace.annotation.campaigns import CampaignInfo
from mer_core.workspace.names import checked_name
from pages.parts.links import annotator_link, warn_if_local
from pages.parts.shared import workspace
from pages.parts.text import plain, showing_errors

_SHOWN_ONCE = "Copy now: links are not stored, and cannot be shown again."
# Prolific fills this in for each participant.
_PROLIFIC_PARAMETER = "&PROLIFIC_PID={{%PROLIFIC_PID%}}"


def people_tab(campaign: CampaignInfo) -> None:
    # New tokens, by name, for as long as this browser tab lives. None names the open link.
    fresh = st.session_state.setdefault(f"fresh-links-{campaign.id}", {})
    warn_if_local()
    personal, open_to_all = st.columns(2, gap="large")
    with personal:
        _personal_links(campaign, fresh)
    with open_to_all:
        _open_link(campaign, fresh)
    _annotators(campaign, fresh)


def _personal_links(campaign: CampaignInfo, fresh: dict[str | None, str]) -> None:
    st.subheader("Personal links", anchor=False)
    with st.form("invite", border=False, clear_on_submit=True):
        typed = st.text_area(
            "Names, one a line", help="A known name gets another link to that person's work."
        )
        if st.form_submit_button("Make links", type="primary"):
            with showing_errors():
                lines = [line for line in typed.splitlines() if line.strip()] or [""]
                for name in dict.fromkeys([checked_name(line, of="annotator") for line in lines]):
                    fresh[name] = people.invite(workspace(), campaign.name, name)
    links = {name: annotator_link(token) for name, token in fresh.items() if name}
    if links:
        st.caption(_SHOWN_ONCE)
        for name, link in links.items():
            st.markdown(f"**{plain(name)}**")
            st.code(link, language=None, wrap_lines=True)
        table = csv_bytes(pd.DataFrame(links.items(), columns=["annotator", "link"]))
        st.download_button("Download the links", table, "links.csv", on_click="ignore")


def _open_link(campaign: CampaignInfo, fresh: dict[str | None, str]) -> None:
    def make() -> None:
        fresh[None] = people.make_open_link(workspace(), campaign.name)

    st.subheader("Open link", anchor=False)
    st.caption("One link for a class, a mailing list or Prolific. Each visitor gets their own.")
    live = people.has_open_link(workspace(), campaign.name)
    with st.container(horizontal=True):
        st.button("Replace the open link" if live else "Make an open link", on_click=make)
        if live:
            arguments = (workspace(), campaign.name, None)
            st.button("Revoke the open link", on_click=people.revoke_links, args=arguments)
    if live and None in fresh:
        st.caption(_SHOWN_ONCE)
        st.code(annotator_link(fresh[None]), language=None, wrap_lines=True)
        st.caption("For Prolific. Enter the study's completion code under Settings.")
        st.code(annotator_link(fresh[None]) + _PROLIFIC_PARAMETER, language=None, wrap_lines=True)


def _annotators(campaign: CampaignInfo, fresh: dict[str | None, str]) -> None:
    everyone = people.list_people(workspace(), campaign.name)
    if not everyone:
        return
    st.subheader("Annotators", anchor=False)
    rows = [
        {"Name": each.name, "Link": "Works" if each.has_link else "None", "Began": each.agreed_at}
        for each in everyone
    ]
    began = st.column_config.DatetimeColumn("Pressed Start (UTC)", format="D MMM YYYY, HH:mm")
    st.dataframe(rows, column_config={"Began": began}, placeholder="–")
    linked = {each.name: each.id for each in everyone if each.has_link}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = st.selectbox("Revoke the links of", linked, index=None, width=320)
        if st.button("Revoke", disabled=name is None, help="Their votes stay.") and name:
            people.revoke_links(workspace(), campaign.name, linked[name])
            fresh.pop(name, None)
            st.rerun()
