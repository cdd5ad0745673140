"""An annotator's desk: the clips in hand, a vote, an undo.

Whatever leaves this module reaches the annotator's browser, so it never names a clip.
"""

import random
import secrets
from dataclasses import dataclass

from sqlalchemy import exists, func, select
from sqlalchemy.orm import Session

from db.tables import Annotator, Assignment, CampaignClip, Clip, Link, Vote
from mer_core.errors import MerError, WorkspaceError
from mer_core.quadrants import BAD, QUADRANTS, UNCLEAR
from mer_core.workspace.campaigns import token_hash
from mer_core.workspace.clips import describe_clip
from mer_core.workspace.playback import playback_file
from mer_core.workspace.store import Workspace
from mer_core.workspace.votes import UNDO, VOTE

# The clip being heard, and one that the browser loads meanwhile.
CLIPS_IN_HAND = 2


@dataclass(frozen=True)
class Desk:
    tickets: list[str]
    undo_ticket: str | None
    done: int
    total: int


def open_desk(workspace: Workspace, token: str) -> Desk:
    with workspace.write() as session:
        return _desk(session, _annotator(session, token))


def cast_vote(workspace: Workspace, token: str, ticket: str, label: str) -> Desk:
    """A ticket is good for one vote, so sending it again changes nothing."""
    if label not in (*QUADRANTS, UNCLEAR, BAD):
        raise WorkspaceError("That is not one of the answers. Reload the page.")
    with workspace.write() as session:
        annotator = _annotator(session, token)
        assignment = _assignment(session, annotator, ticket)
        if assignment is not None and assignment.vote_id is None:
            assignment.vote_id = _record(session, annotator, assignment, kind=VOTE, label=label)
        return _desk(session, annotator)


def undo_vote(workspace: Workspace, token: str, ticket: str) -> Desk:
    with workspace.write() as session:
        annotator = _annotator(session, token)
        assignment = _assignment(session, annotator, ticket)
        if assignment is not None and assignment.vote_id is not None:
            _record(session, annotator, assignment, kind=UNDO, retracts_id=assignment.vote_id)
            # A new ticket, so that a late copy of the first request cannot vote again.
            assignment.vote_id, assignment.ticket = None, _new_ticket()
        return _desk(session, annotator)


def desk_audio(workspace: Workspace, token: str, ticket: str) -> bytes:
    with workspace.read() as session:
        assignment = _assignment(session, _annotator(session, token), ticket)
        if assignment is None:
            raise WorkspaceError("This clip is no longer yours to label. Reload the page.")
        clip = describe_clip(workspace, session.get_one(Clip, assignment.clip_id))
    try:
        return playback_file(workspace, clip).read_bytes()
    except MerError:
        # The real message names the file.
        raise WorkspaceError("This clip cannot be played. Please tell the researcher.") from None


def _annotator(session: Session, token: str) -> Annotator:
    annotator = session.scalar(
        select(Annotator).join(Link).where(Link.token_hash == token_hash(token))
    )
    if annotator is None:
        raise WorkspaceError("This link does not work. Ask the researcher for a new one.")
    return annotator


def _assignment(session: Session, annotator: Annotator, ticket: str) -> Assignment | None:
    return session.scalar(select(Assignment).filter_by(annotator_id=annotator.id, ticket=ticket))


def _record(
    session: Session, annotator: Annotator, assignment: Assignment, **fields: object
) -> int:
    vote = Vote(
        campaign_id=annotator.campaign_id,
        clip_id=assignment.clip_id,
        annotator_id=annotator.id,
        **fields,
    )
    session.add(vote)
    session.flush()
    return vote.id


def _desk(session: Session, annotator: Annotator) -> Desk:
    mine = select(Assignment.ticket).where(Assignment.annotator_id == annotator.id)
    tickets = list(
        session.scalars(mine.where(Assignment.vote_id.is_(None)).order_by(Assignment.id))
    )
    while len(tickets) < CLIPS_IN_HAND and (clip_id := _random_clip(session, annotator)):
        tickets.append(_new_ticket())
        session.add(Assignment(ticket=tickets[-1], annotator_id=annotator.id, clip_id=clip_id))
    answered = mine.where(Assignment.vote_id.is_not(None))
    clips = select(func.count()).where(CampaignClip.campaign_id == annotator.campaign_id)
    return Desk(
        tickets=tickets[:CLIPS_IN_HAND],
        undo_ticket=session.scalar(answered.order_by(Assignment.vote_id.desc()).limit(1)),
        done=session.scalar(answered.with_only_columns(func.count())) or 0,
        total=session.scalar(clips) or 0,
    )


def _random_clip(session: Session, annotator: Annotator) -> int | None:
    handed = exists().where(
        Assignment.annotator_id == annotator.id, Assignment.clip_id == CampaignClip.clip_id
    )
    first_new = (
        select(CampaignClip.clip_id)
        .where(CampaignClip.campaign_id == annotator.campaign_id, ~handed)
        .order_by(CampaignClip.shuffle)
        .limit(1)
    )
    from_random_place = first_new.where(CampaignClip.shuffle >= random.random())
    return session.scalar(from_random_place) or session.scalar(first_new)


def _new_ticket() -> str:
    return secrets.token_urlsafe(16)
