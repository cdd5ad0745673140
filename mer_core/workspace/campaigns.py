"""A campaign is a set of clips to label, and the people who label them."""

import hashlib
import random
import secrets

from sqlalchemy import select

from db.tables import Annotator, Campaign, CampaignClip, Clip, Link
from mer_core.workspace.clips import chosen_collections, in_collections
from mer_core.workspace.names import checked_name
from mer_core.workspace.store import Workspace


def token_hash(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def start_labelling(workspace: Workspace, collection: str, annotator_name: str) -> str:
    """Enter the campaign named after a collection, and return the annotator's token."""
    annotator_name = checked_name(annotator_name, of="annotator")
    wanted = in_collections(chosen_collections(workspace, [collection]))
    token = secrets.token_urlsafe(24)
    with workspace.write() as session:
        campaign = session.scalar(select(Campaign).where(Campaign.name == collection))
        if campaign is None:
            session.add(campaign := Campaign(name=collection))
            session.flush()
        present = select(CampaignClip.clip_id).where(CampaignClip.campaign_id == campaign.id)
        session.add_all(
            CampaignClip(campaign_id=campaign.id, clip_id=clip_id, shuffle=random.random())
            for clip_id in session.scalars(select(Clip.id).where(wanted, Clip.id.not_in(present)))
        )
        annotator = session.scalar(
            select(Annotator).filter_by(campaign_id=campaign.id, name=annotator_name)
        )
        if annotator is None:
            session.add(annotator := Annotator(campaign_id=campaign.id, name=annotator_name))
            session.flush()
        session.add(
            Link(campaign_id=campaign.id, annotator_id=annotator.id, token_hash=token_hash(token))
        )
    return token
