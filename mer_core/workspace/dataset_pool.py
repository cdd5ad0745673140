"""The clips that a dataset can draw from, and the votes on them, as read at one moment."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import null, or_, select
from sqlalchemy.orm import Session

from db.tables import Annotator, Catalogue, CatalogueClip, Clip, Vote
from mer_core.curation.agreement import Agreement, measure_agreement
from mer_core.curation.consensus import find_consensus
from mer_core.curation.selection import Candidate, DatasetRules, Selection, select_clips
from mer_core.curation.vote_table import VoteTable
from mer_core.errors import WorkspaceError
from mer_core.quadrants import Rating
from mer_core.workspace.annotation.people import is_unnamed
from mer_core.workspace.annotation.votes import Kind, is_counted, is_standing
from mer_core.workspace.clips import chosen_collections, in_collections, source_label
from mer_core.workspace.store import Workspace


@dataclass(frozen=True)
class PoolClip:
    sha256: str
    genres: tuple[str, ...]
    source_label: str | None
    rating: Rating


@dataclass(frozen=True)
class Pool:
    """`clips` and `rulings` go by clip id. `vote_ids` names the votes and rulings on `clips`.

    `votes` (clip id, annotator id, label) covers the whole workspace, since an annotator's
    reliability is learnt from all that they answered.
    """

    clips: dict[int, PoolClip]
    votes: list[tuple[int, int, str]]
    rulings: dict[int, str]
    vote_ids: list[int]

    def select(self, rules: DatasetRules) -> Selection:
        answers = defaultdict(list)
        for clip_id, _, label in self.votes:
            answers[clip_id].append(label)
        candidates = [
            Candidate(clip.sha256, clip.source_label, tuple(answers[clip_id]), clip.genres)
            for clip_id, clip in self.clips.items()
        ]
        table = VoteTable.of(self.votes)
        verdicts = find_consensus(table, method=rules.consensus, rulings=self.rulings)
        decided = {
            self.clips[clip_id].sha256: verdict.label
            for clip_id, verdict in verdicts.items()
            if clip_id in self.clips
        }
        return select_clips(candidates, rules, decided=decided)

    def ratings(self) -> dict[str, Rating]:
        return {clip.sha256: clip.rating for clip in self.clips.values()}

    def agreement(self) -> Agreement:
        """Over all the clips: that on the kept ones alone would flatter the annotators."""
        votes = [vote for vote in self.votes if vote[0] in self.clips]
        return measure_agreement(VoteTable.of(votes))


def read_pool(workspace: Workspace, *, collections: Sequence[str], catalogue: str | None) -> Pool:
    if catalogue is not None and collections:
        raise WorkspaceError("A dataset draws from a catalogue or from collections. Choose one.")
    names = chosen_collections(workspace, collections) if catalogue is None else []
    in_force = (
        select(Vote.id, Vote.kind, Vote.clip_id, Vote.annotator_id, Vote.label)
        .where(or_(is_counted(), is_standing(Kind.RULING)))
        .order_by(Vote.id)
    )
    with workspace.read() as session:
        clips = _pool_clips(session, names, catalogue)
        rows = session.execute(in_force).all()
        person = _same_people(session)
    # One person has one say on a clip, their latest, in however many campaigns they met it.
    latest: dict[tuple[int, int], tuple[int, str]] = {}
    rulings: dict[int, str] = {}
    ruling_ids: dict[int, int] = {}
    for vote_id, kind, clip_id, annotator_id, label in rows:
        if kind == Kind.VOTE:
            latest[clip_id, person[annotator_id or 0]] = (vote_id, str(label))
        elif clip_id in clips:
            rulings[clip_id], ruling_ids[clip_id] = str(label), vote_id
    votes = [(clip_id, who, label) for (clip_id, who), (_, label) in latest.items()]
    vote_ids = [vote_id for (clip_id, _), (vote_id, _) in latest.items() if clip_id in clips]
    return Pool(clips, votes, rulings, sorted([*vote_ids, *ruling_ids.values()]))


def _same_people(session: Session) -> dict[int, int]:
    """Each annotator's id to the first id of their name. Unnamed visitors all stay apart."""
    first: dict[str, int] = {}
    return {
        number: number if is_unnamed(name) else first.setdefault(name, number)
        for number, name in session.execute(
            select(Annotator.id, Annotator.name).order_by(Annotator.id)
        )
    }


def _pool_clips(
    session: Session, collections: Sequence[str], catalogue: str | None
) -> dict[int, PoolClip]:
    clips = select(Clip.id, Clip.sha256, Clip.genres).where(Clip.sha256.is_not(None))
    if catalogue is None:
        own = clips.add_columns(source_label(), Clip.valence, Clip.arousal, Clip.curve)
        rows = list(session.execute(own.where(in_collections(collections))))
    else:
        tagged = clips.join(CatalogueClip).add_columns(
            *(CatalogueClip.quadrant, CatalogueClip.valence, CatalogueClip.arousal, null()),
            CatalogueClip.song_id,
        )
        wanted = CatalogueClip.catalogue_id == _catalogue_id(session, catalogue)
        # Where two songs have one file, the first id speaks for it, whatever the rows' order.
        rows = sorted(session.execute(tagged.where(wanted)), key=lambda row: row[-1], reverse=True)
    return {
        clip_id: PoolClip(sha256, tuple(genres), label, Rating(valence, arousal, curve))
        for clip_id, sha256, genres, label, valence, arousal, curve, *_ in rows
    }


def _catalogue_id(session: Session, name: str) -> int:
    known = dict(session.execute(select(Catalogue.name, Catalogue.id)).all())
    if name not in known:
        remedy = f"Choose from: {', '.join(sorted(known))}" if known else "Add one first"
        raise WorkspaceError(f"There is no catalogue “{name}”. {remedy}.")
    return known[name]
