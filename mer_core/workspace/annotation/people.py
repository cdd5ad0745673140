"""Annotators, and the links that let them in. A token is shown once; only its hash is kept."""

import hashlib
import re
import secrets
from dataclasses import dataclass
from datetime import datetime
from itertools import count

from sqlalchemy import delete, exists, select, update
from sqlalchemy.orm import Session

from db.base import now
from db.tables import Annotator, Assignment, Campaign, Link
from mer_core.curation.campaign_settings import CampaignSettings
from mer_core.errors import DeskError, WorkspaceError
from mer_core.workspace.annotation.campaigns import add_collections, campaign_row, get_campaign
from mer_core.workspace.annotation.room import update_room
from mer_core.workspace.names import LONGEST_NAME, checked_name
from mer_core.workspace.store import Workspace

# For a researcher who labels alone, and needs neither briefing nor watching.
_ALONE = CampaignSettings(listen_seconds=0, repeat_share=0, instructions="")
_PROLIFIC_ID = re.compile(r"[A-Za-z0-9_-]{1,64}")
_VISITOR = "Visitor"
_DEAD_LINK = "This link does not work, or no longer does. Ask the researcher for a new one."


@dataclass(frozen=True)
class Person:
    id: int
    name: str
    has_link: bool
    excluded: bool
    agreed_at: datetime | None


def invite(workspace: Workspace, campaign: str, name: str) -> str:
    """A personal token. For a name that is known, it goes on with that person's work."""
    with workspace.write() as session:
        row = campaign_row(session, campaign)
        return _new_link(session, row.id, annotator_row(session, row, name).id)


def own_campaign(collection: str) -> str:
    """Named apart, since all of the collection joins it: no other campaign may be taken for it."""
    return f"{collection[: LONGEST_NAME - 15].strip()} (own labels)"


def label_collection(workspace: Workspace, collection: str, name: str) -> str:
    """A personal token for labelling an import, in a campaign that is made if need be."""
    name = checked_name(name, of="annotator")
    campaign = own_campaign(collection)
    with workspace.write() as session:
        campaign_row(session, campaign, settings=_ALONE)
    add_collections(workspace, campaign, [collection])
    return invite(workspace, campaign, name)


def start_trial(workspace: Workspace, campaign: str) -> str:
    with workspace.write() as session:
        row = campaign_row(session, campaign)
        annotator = annotator_row(session, row, f"Trial {secrets.token_hex(8)}")
        annotator.trial = True
        return _new_link(session, row.id, annotator.id)


def make_open_link(workspace: Workspace, campaign: str) -> str:
    """It replaces the open link before it. Those who joined by that one keep their own."""
    with workspace.write() as session:
        row = campaign_row(session, campaign)
        _revoke(session, row.id, None)
        return _new_link(session, row.id, None)


def has_open_link(workspace: Workspace, campaign: str) -> bool:
    live = select(Link.id).filter_by(
        campaign_id=get_campaign(workspace, campaign).id, annotator_id=None, revoked_at=None
    )
    with workspace.read() as session:
        return session.scalar(live) is not None


def revoke_links(workspace: Workspace, campaign: str, annotator_id: int | None) -> None:
    """All of one annotator's links, or with None the open link. Votes stay."""
    with workspace.write() as session:
        row = campaign_row(session, campaign)
        _revoke(session, row.id, annotator_id)
        if annotator_id is not None:
            _empty_hands(session, annotator_id)
            update_room(session, row)


def set_excluded(workspace: Workspace, annotator_id: int, *, excluded: bool) -> None:
    """Leave an annotator out, or take them back. Their clips go to others; no vote is deleted."""
    with workspace.write() as session:
        annotator = session.get_one(Annotator, annotator_id)
        annotator.excluded = excluded
        _empty_hands(session, annotator_id)
        update_room(session, session.get_one(Campaign, annotator.campaign_id))


def list_people(workspace: Workspace, campaign: str) -> list[Person]:
    has_link = exists().where(Link.annotator_id == Annotator.id, Link.revoked_at.is_(None))
    query = (
        select(Annotator.id, Annotator.name, has_link, Annotator.excluded, Annotator.agreed_at)
        .where(Annotator.campaign_id == get_campaign(workspace, campaign).id, ~Annotator.trial)
        .order_by(Annotator.id)
    )
    with workspace.read() as session:
        return [Person(*row) for row in session.execute(query)]


def is_open_link(workspace: Workspace, token: str) -> bool:
    """False for a personal link. A link that does not work is an error."""
    with workspace.read() as session:
        return _live_link(session, token).annotator_id is None


def join(workspace: Workspace, open_token: str, *, name: str = "", prolific_id: str = "") -> str:
    """A visitor's own token. A Prolific participant who returns goes on with their work."""
    if prolific_id and not _PROLIFIC_ID.fullmatch(prolific_id):
        raise DeskError("The participant id in this link is not valid. Open it from Prolific.")
    with workspace.write() as session:
        link = _live_link(session, open_token)
        if link.annotator_id is not None:
            raise DeskError(_DEAD_LINK)
        campaign = session.get_one(Campaign, link.campaign_id)
        known = select(Annotator).filter_by(campaign_id=campaign.id, prolific_id=prolific_id)
        annotator = session.scalar(known) if prolific_id else None
        if annotator is None:
            free_name = _free_name(session, campaign, prolific_id or name)
            annotator = annotator_row(session, campaign, free_name)
            annotator.prolific_id = prolific_id or None
        elif not session.scalar(select(Link).filter_by(annotator_id=annotator.id, revoked_at=None)):
            raise DeskError(_DEAD_LINK)
        return _new_link(session, campaign.id, annotator.id)


def annotator_of(session: Session, token: str) -> Annotator:
    annotator_id = _live_link(session, token).annotator_id
    if annotator_id is None:
        raise DeskError(_DEAD_LINK)
    return session.get_one(Annotator, annotator_id)


def annotator_row(session: Session, campaign: Campaign, name: str) -> Annotator:
    """Within a write. An annotator who is missing is made."""
    name = checked_name(name, of="annotator")
    annotator = session.scalar(select(Annotator).filter_by(campaign_id=campaign.id, name=name))
    if annotator is None:
        annotator = Annotator(campaign_id=campaign.id, name=name)
        session.add(annotator)
        session.flush()
    return annotator


def is_unnamed(name: str) -> bool:
    """Each campaign numbers its visitors from 1, so such a name tells nobody apart across two."""
    return re.fullmatch(rf"{_VISITOR} \d+", name) is not None


def _free_name(session: Session, campaign: Campaign, wish: str) -> str:
    """Never a name in use: typing someone's name must not open their desk."""
    taken = set(session.scalars(select(Annotator.name).filter_by(campaign_id=campaign.id)))
    try:
        wish = checked_name(wish[: LONGEST_NAME - 10], of="annotator")
    except WorkspaceError:
        wish = ""
    if wish and wish not in taken:
        return wish
    numbered = (f"{wish or _VISITOR} {number}" for number in count(2 if wish else 1))
    return next(name for name in numbered if name not in taken)


def _hash(token: str) -> str:
    # A token is 192 random bits, so a fast hash is enough.
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def _new_link(session: Session, campaign_id: int, annotator_id: int | None) -> str:
    token = secrets.token_hex(24)
    session.add(Link(campaign_id=campaign_id, annotator_id=annotator_id, token_hash=_hash(token)))
    return token


def _live_link(session: Session, token: str) -> Link:
    link = session.scalar(select(Link).filter_by(token_hash=_hash(token), revoked_at=None))
    if link is None:
        raise DeskError(_DEAD_LINK)
    return link


def _revoke(session: Session, campaign_id: int, annotator_id: int | None) -> None:
    live = update(Link).filter_by(campaign_id=campaign_id, annotator_id=annotator_id)
    session.execute(live.where(Link.revoked_at.is_(None)).values(revoked_at=now()))


def _empty_hands(session: Session, annotator_id: int) -> None:
    session.execute(delete(Assignment).filter_by(annotator_id=annotator_id, vote_id=None))
