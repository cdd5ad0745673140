"""How far a campaign's annotators agree, with each other and with the source labels."""

import pandas as pd
from sqlalchemy import func, select

from db.tables import Annotator, Clip, Vote
from mer_core.curation.agreement import Agreement, cohen_kappas, measure_agreement
from mer_core.curation.vote_table import ANSWERS, VoteTable
from mer_core.workspace.annotation.campaigns import get_campaign
from mer_core.workspace.annotation.votes import counted_votes, is_counted
from mer_core.workspace.clips import source_label
from mer_core.workspace.store import Workspace


def campaign_agreement(workspace: Workspace, campaign: str, *, intervals: bool = True) -> Agreement:
    campaign_id = get_campaign(workspace, campaign).id
    with workspace.read() as session:
        votes = counted_votes(session, Vote.campaign_id == campaign_id)
    return measure_agreement(VoteTable.of(votes), intervals=intervals)


def pair_kappas(workspace: Workspace, campaign: str, *, least_shared: int = 5) -> pd.DataFrame:
    """Columns `first`, `second` (names), `shared`, `agreement` and `kappa` (NA if undefined)."""
    campaign_id = get_campaign(workspace, campaign).id
    with workspace.read() as session:
        votes = counted_votes(session, Vote.campaign_id == campaign_id)
        people = select(Annotator.id, Annotator.name).filter_by(campaign_id=campaign_id)
        names = dict(session.execute(people).all())
    pairs = cohen_kappas(VoteTable.of(votes), least_shared=least_shared)
    return pairs.assign(first=pairs["first"].map(names), second=pairs["second"].map(names))


def votes_against_source(workspace: Workspace, campaign: str) -> pd.DataFrame:
    """Votes by source label (rows) and answer (columns), for the clips that have such a label."""
    votes = (
        select(source_label().label("source"), Vote.label)
        .select_from(Clip)
        .join(Vote, Vote.clip_id == Clip.id)
        .where(Vote.campaign_id == get_campaign(workspace, campaign).id, is_counted())
        .subquery()
    )
    query = (
        select(votes.c.source, votes.c.label, func.count())
        .where(votes.c.source.is_not(None))
        .group_by(*votes.c)
    )
    with workspace.read() as session:
        counts = {(str(source), label): count for source, label, count in session.execute(query)}
    sources = sorted({source for source, _ in counts})
    rows = [[counts.get((source, answer), 0) for answer in ANSWERS] for source in sources]
    return pd.DataFrame(rows, pd.Index(sources, name="source"), list(ANSWERS), dtype="int64")
