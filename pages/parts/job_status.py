"""The state of a page's jobs. It is read from the workspace, so it outlives a reload."""

from collections.abc import Callable

import streamlit as st

from mer_core.workspace.jobs import JobInfo, JobState, cancel_job, get_job, recent_jobs, resume_job
from pages.parts.shared import workspace
from pages.parts.text import duration_text, plain

_REJECTIONS_IN_FULL = 10


def show_jobs(*kinds: str, when_done: Callable[[JobInfo], None] | None = None) -> bool:
    """Show every running job, and how the latest one ended. True while any is running."""
    jobs = recent_jobs(workspace(), *kinds)
    running = [job for job in jobs if job.state == JobState.RUNNING]
    for job in running:
        _follow(job.id)
    if jobs and jobs[0].state in (JobState.FAILED, JobState.STOPPED):
        _offer_resume(jobs[0])
    elif jobs and jobs[0].state == JobState.DONE and when_done:
        when_done(jobs[0])
    return bool(running)


def show_rejections(rejections: list[dict[str, str]]) -> None:
    rows = [{"File": each["file"], "Reason": each["reason"]} for each in rejections]
    if len(rows) > _REJECTIONS_IN_FULL:
        st.dataframe(rows, column_config={"Reason": st.column_config.TextColumn(width="large")})
    elif rows:
        st.table([{name: plain(text) for name, text in row.items()} for row in rows])


@st.fragment(run_every=0.7)
def _follow(job_id: int) -> None:
    job = get_job(workspace(), job_id)
    if job.state != JobState.RUNNING:
        st.rerun()
    text = job.stage
    if job.total:
        text += f": {job.done:,} of {job.total:,}"
    if job.seconds_left is not None:
        text += f", about {duration_text(job.seconds_left)} left"
    with st.container(border=True):
        st.markdown(f"**{plain(job.title)}**")
        st.progress(min(job.done / job.total, 1.0) if job.total else 0.0, text=text)
        st.button("Cancel", key=f"cancel-{job.id}", on_click=cancel_job, args=(workspace(), job.id))


def _offer_resume(job: JobInfo) -> None:
    if job.state == JobState.FAILED:
        st.error(f"**{plain(job.title)}** failed. {plain(job.outcome['error'])}")
    else:
        st.warning(f"**{plain(job.title)}** was stopped. What it finished is kept.")
    label = "Try again" if job.state == JobState.FAILED else "Resume"
    st.button(label, key=f"resume-{job.id}", on_click=resume_job, args=(workspace(), job.id))
