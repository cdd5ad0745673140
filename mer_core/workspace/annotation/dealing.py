"""Which clip an annotator gets next."""

import random
import secrets
from collections import Counter
from datetime import timedelta
from functools import cached_property

from sqlalchemy import ColumnElement, exists, func, select, true
from sqlalchemy.orm import Session, aliased

from db.base import now
from db.tables import Annotator, Assignment, Campaign, CampaignClip, Vote
from mer_core.curation.campaign_settings import CampaignSettings
from mer_core.quadrants import QUADRANTS
from mer_core.workspace.annotation.room import update_room_everywhere
from mer_core.workspace.annotation.votes import Kind

# The clip being heard, and one that the browser loads meanwhile.
CLIPS_IN_HAND = 2
# A clip comes back as a repeat only after this many other answers.
REPEAT_GAP = 5


def new_ticket() -> str:
    return secrets.token_hex(16)


class Dealer:
    """Deals to one annotator, within one write."""

    def __init__(self, session: Session, annotator: Annotator) -> None:
        self.session = session
        self.annotator = annotator
        self.campaign = session.get_one(Campaign, annotator.campaign_id)
        self.settings = CampaignSettings(**self.campaign.settings)
        self.mine = Assignment.annotator_id == annotator.id
        # Clips whose room is to be worked out again before the write ends. That can wait, since
        # they are all this annotator's, and so not on offer to them whatever their room.
        self.changed_clips: set[int] = set()
        self._in_campaign = CampaignClip.campaign_id == self.campaign.id
        # A trial takes no place in a quota, so any clip will do for it.
        self._on_offer = (
            CampaignClip.role == Kind.VOTE if annotator.trial else CampaignClip.has_room == true()
        )

    def fill_hand(self) -> list[Assignment]:
        """The annotator's unanswered clips, oldest first, topped up and held for them."""
        hand = []
        unanswered = select(Assignment).where(self.mine, Assignment.vote_id.is_(None))
        for assignment in self.session.scalars(unanswered.order_by(Assignment.id)).all():
            if self.has_lapsed(assignment):
                self.session.delete(assignment)
            else:
                self.hold(assignment)
                hand.append(assignment)
        self._release_overdue()
        while len(hand) < CLIPS_IN_HAND and (dealt := self._deal()):
            hand.append(dealt)
        return hand

    def hold(self, assignment: Assignment) -> None:
        if assignment.kind == Kind.VOTE:
            assignment.held_until = now() + timedelta(minutes=self.settings.hold_minutes)

    def has_lapsed(self, assignment: Assignment) -> bool:
        return assignment.kind == Kind.VOTE and assignment.held_until is None

    def has_room(self, clip_id: int) -> bool:
        room = select(CampaignClip.has_room).where(
            self._in_campaign, CampaignClip.clip_id == clip_id
        )
        return bool(self.session.scalar(room))

    def clips_to_come(self) -> int:
        """Beyond those in hand. Checks and repeats enter as an average, so that none stands out."""
        allowance = self._allowance()
        if not allowance:
            return 0
        on_offer = select(func.count()).select_from(CampaignClip).where(self._in_campaign)
        on_offer = on_offer.where(self._on_offer)
        # Asked of each of the annotator's clips, which are far fewer than the campaign's.
        is_on_offer = (
            select(self._on_offer)
            .where(self._in_campaign, CampaignClip.clip_id == Assignment.clip_id)
            .scalar_subquery()
        )
        handed = select(func.count(Assignment.clip_id.distinct())).where(self.mine, is_on_offer)
        fresh = self.session.scalar(select(on_offer.scalar_subquery() - handed.scalar_subquery()))
        return min(round((fresh or 0) / (1 - self.hidden_share)), allowance)

    @cached_property
    def hidden_share(self) -> float:
        checks = select(exists().where(self._in_campaign, CampaignClip.role == Kind.CHECK))
        has_checks = bool(self.settings.check_share and self.session.scalar(checks))
        return self.settings.repeat_share + self.settings.check_share * has_checks

    def _deal(self) -> Assignment | None:
        choice = self._choose()
        if choice is None:
            return None
        kind, clip_id = choice
        assignment = Assignment(
            ticket=new_ticket(), annotator_id=self.annotator.id, clip_id=clip_id, kind=kind
        )
        self.hold(assignment)
        self.session.add(assignment)
        self._dealt[kind] += 1
        # A clip after a wide gap in the shuffle is picked sooner; this keeps orders independent.
        self.session.get_one(CampaignClip, (self.campaign.id, clip_id)).shuffle = random.random()
        self.changed_clips.add(clip_id)
        return assignment

    def _choose(self) -> tuple[Kind, int] | None:
        dealt = self._dealt
        in_earnest = dealt.total() - dealt[Kind.PRACTICE]
        if not self._allowance():
            return None
        if not in_earnest and (clip_id := self._random_clip(CampaignClip.role == Kind.PRACTICE)):
            return Kind.PRACTICE, clip_id
        regular = self._random_clip(self._on_offer)
        if regular is None:
            return None

        def is_due(kind: Kind, share: float) -> bool:
            # The share is met in the long run, at moments that cannot be foreseen.
            return dealt[kind] + random.random() < share * in_earnest

        if is_due(Kind.CHECK, self.settings.check_share) and (
            clip_id := self._random_clip(CampaignClip.role == Kind.CHECK)
        ):
            return Kind.CHECK, clip_id
        if is_due(Kind.REPEAT, self.settings.repeat_share) and (clip_id := self._clip_to_repeat()):
            return Kind.REPEAT, clip_id
        return Kind.TRIAL if self.annotator.trial else Kind.VOTE, regular

    @cached_property
    def _dealt(self) -> Counter[str]:
        kinds = select(Assignment.kind, func.count()).where(self.mine).group_by(Assignment.kind)
        return Counter(dict(self.session.execute(kinds).all()))

    def _allowance(self) -> int:
        """How many more clips this annotator may be dealt."""
        if self.annotator.excluded:
            return 0
        limit = self.settings.clips_per_annotator or 10**9
        return max(limit - self._dealt.total() + self._dealt[Kind.PRACTICE], 0)

    def _random_clip(self, condition: ColumnElement[bool]) -> int | None:
        handed = exists().where(self.mine, Assignment.clip_id == CampaignClip.clip_id)
        first_new = (
            select(CampaignClip.clip_id)
            .where(self._in_campaign, condition, ~handed)
            .order_by(CampaignClip.shuffle)
            .limit(1)
        )
        from_random_place = first_new.where(CampaignClip.shuffle >= random.random())
        return self.session.scalar(from_random_place) or self.session.scalar(first_new)

    def _clip_to_repeat(self) -> int | None:
        again = aliased(Assignment)
        repeated = select(again.clip_id).filter_by(annotator_id=self.annotator.id, kind=Kind.REPEAT)
        earlier = self.session.scalars(
            select(Assignment.clip_id)
            .join(Vote, Vote.id == Assignment.vote_id)
            .where(self.mine, Assignment.kind == Kind.VOTE, Assignment.clip_id.not_in(repeated))
            .where(Vote.label.in_(QUADRANTS), ~Assignment.imported)
            .order_by(Assignment.id.desc())
            .offset(REPEAT_GAP)
        ).all()
        return random.choice(earlier) if earlier else None

    def _release_overdue(self) -> None:
        """In every campaign: the index on the time alone finds the few that there are."""
        overdue = self.session.scalars(
            select(Assignment).where(Assignment.held_until < now())
        ).all()
        for assignment in overdue:
            assignment.held_until = None
        for clip_id in {assignment.clip_id for assignment in overdue}:
            update_room_everywhere(self.session, clip_id)
