"""The demo's campaign, in which simulated annotators vote at the real desk."""

import random

from sqlalchemy import func, select

from db.tables import Annotator, Assignment, Campaign, Clip, Vote
from mer_core.curation.campaign_settings import CampaignSettings
from mer_core.progress import Progress, no_progress
from mer_core.quadrants import BAD, UNCLEAR
from mer_core.workspace.annotation import people
from mer_core.workspace.annotation.campaigns import add_collections, campaign_row
from mer_core.workspace.annotation.desk import Answer, agree, cast_vote
from mer_core.workspace.annotation.known_clips import list_known_clips, pick_known_clips
from mer_core.workspace.annotation.votes import Kind, is_counted
from mer_core.workspace.store import Workspace

SIMULATED_CAMPAIGN = "Demo with simulated votes"
CARELESS = "Simulated careless"
_ANNOTATORS = (CARELESS, "Simulated A", "Simulated B", "Simulated C")
_SETTINGS = CampaignSettings(most_votes=4, check_share=0.1, repeat_share=0.06)
# They stop short of the end, so that the campaign is seen under way.
_ANSWERS_EACH = 28
# Counted in each annotator's answers, and too early to fall on a repeat.
_UNCLEAR_AT, _BAD_AT = 1, 2
_SLIP_CHANCE = 0.12
# Listeners mistake valence far more often than arousal.
_OTHER_VALENCE = {"Q1": "Q2", "Q2": "Q1", "Q3": "Q4", "Q4": "Q3"}
_CAREFUL_SECONDS = (10, 12)
_THINKING_SECONDS = (1, 5)
_CARELESS_SECONDS = (_SETTINGS.listen_seconds, _SETTINGS.listen_seconds + 0.4)


def simulate_campaign(
    workspace: Workspace, collection: str, *, progress: Progress = no_progress
) -> None:
    """Run again, it casts only the votes that are missing."""
    with workspace.write() as session:
        campaign_row(session, SIMULATED_CAMPAIGN, settings=_SETTINGS)
    add_collections(workspace, SIMULATED_CAMPAIGN, [collection])
    if not list_known_clips(workspace, SIMULATED_CAMPAIGN):
        pick_known_clips(workspace, SIMULATED_CAMPAIGN, Kind.CHECK)
    for index, name in enumerate(_ANNOTATORS):
        progress("Simulating votes", index, len(_ANNOTATORS))
        _work_at_desk(workspace, name)


def count_simulated_votes(workspace: Workspace) -> int:
    query = (
        select(func.count(Vote.id))
        .join(Annotator, Annotator.id == Vote.annotator_id)
        .join(Campaign, Campaign.id == Annotator.campaign_id)
        .where(Campaign.name == SIMULATED_CAMPAIGN, Annotator.name.in_(_ANNOTATORS), is_counted())
    )
    with workspace.read() as session:
        return session.scalar(query) or 0


def _work_at_desk(workspace: Workspace, name: str) -> None:
    token = people.invite(workspace, SIMULATED_CAMPAIGN, name)
    desk = agree(workspace, token, _SETTINGS.consent)
    while desk.hand and desk.done < _ANSWERS_EACH:
        ticket = desk.hand[0].ticket
        with workspace.read() as session:
            clip = session.scalars(select(Clip).join(Assignment).filter_by(ticket=ticket)).one()
        # Seeded by listener and clip, so that a repeat is heard as it was the first time.
        chance, truth = random.Random(name + clip.source_id), str(clip.source_label)
        answer = _careless(chance) if name == CARELESS else _careful(chance, truth, desk.done)
        desk = cast_vote(workspace, token, ticket, answer)
    with workspace.read() as session:
        annotator_id = people.annotator_of(session, token).id
    # This also frees the clips that were still in hand.
    people.revoke_links(workspace, SIMULATED_CAMPAIGN, annotator_id)


def _careless(chance: random.Random) -> Answer:
    seconds = chance.uniform(*_CARELESS_SECONDS)
    return Answer("Q1", seconds, seconds)


def _careful(chance: random.Random, truth: str, done: int) -> Answer:
    heard = chance.uniform(*_CAREFUL_SECONDS)
    taken = heard + chance.uniform(*_THINKING_SECONDS)
    if done == _UNCLEAR_AT:
        return Answer(UNCLEAR, heard, taken, comment="Simulated comment: between two moods.")
    if done == _BAD_AT:
        return Answer(BAD, heard, taken, "other", "Simulated comment: it ends abruptly.")
    slipped = chance.random() < _SLIP_CHANCE
    return Answer(_OTHER_VALENCE[truth] if slipped else truth, heard, taken)
