"""Which clips enter a dataset, and why the others do not (Panda et al. 2018, section 3.2)."""

import hashlib
import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum

from mer_core import quadrants
from mer_core.curation.consensus import MAJORITY, check_method, majority
from mer_core.errors import MerError

_NO_GENRE = ("",)


class SelectionError(MerError):
    """No dataset can be chosen with these rules or clips."""


@dataclass(frozen=True)
class Candidate:
    """A clip: its content hash, the label it came with, and each annotator's standing vote."""

    key: str
    source_label: str | None
    votes: tuple[str, ...]
    genres: tuple[str, ...] = ()


@dataclass(frozen=True)
class DatasetRules:
    """`per_class=None` keeps all eligible clips; `trust_source` admits clips without votes.

    `consensus` names the method that turns a clip's votes into one answer.
    """

    per_class: int | None = 225
    trust_source: bool = False
    seed: int = 0
    consensus: str = MAJORITY

    def __post_init__(self) -> None:
        check_method(self.consensus)
        if self.per_class is not None and self.per_class < 1:
            raise SelectionError(
                f"A dataset cannot have {self.per_class} clips per class. "
                "Ask for at least 1, or turn balancing off."
            )


class DropReason(StrEnum):
    """Why a clip is left out, in the order in which the rules apply."""

    NO_VOTES = "no_votes"
    NO_LABEL = "no_label"
    TIE = "tie"
    BAD = "bad"
    UNCLEAR = "unclear"
    DISAGREES = "disagrees"
    OVER_BALANCE = "over_balance"

    @property
    def description(self) -> str:
        return _DESCRIPTIONS[self]


_DESCRIPTIONS = {
    DropReason.NO_VOTES: "No votes yet",
    DropReason.NO_LABEL: "No label at all: no votes and no source label",
    DropReason.TIE: "The votes are tied",
    DropReason.BAD: "Voted a bad clip",
    DropReason.UNCLEAR: "Voted unclear",
    DropReason.DISAGREES: "The votes disagree with the source label",
    DropReason.OVER_BALANCE: "Left out to keep the classes balanced",
}


@dataclass(frozen=True)
class Selection:
    """Every candidate's key is in either `kept` or `dropped`.

    `eligible` counts each class before balancing, empty classes included. `missing` lists the
    classes that fall short of the size asked for (any other reads as 0). `per_class` is the size
    reached; without balancing, that of the smallest class with clips.
    """

    kept: dict[str, str]
    dropped: dict[str, DropReason]
    eligible: dict[str, int]
    missing: dict[str, int]
    per_class: int

    def counts(self) -> dict[DropReason, int]:
        """How many clips each rule removes, in rule order, zeros included."""
        tally = Counter(self.dropped.values())
        return {reason: tally[reason] for reason in DropReason}


def select_clips(
    candidates: Iterable[Candidate],
    rules: DatasetRules,
    *,
    decided: Mapping[str, str | None] | None = None,
) -> Selection:
    """Apply the rules. The result depends on the candidates and the seed, not on their order.

    `decided` gives answers, by key, that replace a majority: rulings, or those of a consensus that
    needs all the votes at once. None is a tie.
    """
    dropped: dict[str, DropReason] = {}
    members: dict[str, list[Candidate]] = defaultdict(list)
    classes: set[str] = set()
    for candidate in _distinct(candidates):
        if candidate.source_label is not None:
            classes.add(candidate.source_label)
        verdict = _judge(candidate, decided or {}, trust_source=rules.trust_source)
        if isinstance(verdict, DropReason):
            dropped[candidate.key] = verdict
        else:
            members[verdict].append(candidate)

    classes.update(members)
    if quadrants.are_quadrants(classes):
        classes.update(quadrants.QUADRANTS)
    eligible = {label: len(members.get(label, ())) for label in sorted(classes)}
    size = min(map(len, members.values()), default=0)
    kept = {clip.key: label for label, clips in members.items() for clip in clips}
    missing: Counter[str] = Counter()
    if rules.per_class is not None:
        size = min(size, rules.per_class)
        missing = Counter(dict.fromkeys(eligible, rules.per_class)) - Counter(eligible)
        for clips in members.values():
            for key in {clip.key for clip in clips} - _spread_over_genres(clips, size, rules.seed):
                del kept[key]
                dropped[key] = DropReason.OVER_BALANCE
    return Selection(
        dict(sorted(kept.items())), dict(sorted(dropped.items())), eligible, missing, size
    )


def content_hash(labels: Mapping[str, str]) -> str:
    """SHA-256, in hexadecimal, of which clip has which label, in any order."""
    return hashlib.sha256(json.dumps(sorted(labels.items())).encode()).hexdigest()


def _distinct(candidates: Iterable[Candidate]) -> Iterable[Candidate]:
    by_key: dict[str, Candidate] = {}
    for candidate in candidates:
        if by_key.setdefault(candidate.key, candidate) != candidate:
            raise SelectionError(
                f"Clip {candidate.key} is offered twice, with different labels, votes or genres. "
                "Offer each clip once."
            )
    return by_key.values()


def _judge(
    candidate: Candidate, decided: Mapping[str, str | None], *, trust_source: bool
) -> str | DropReason:
    """The clip's label, or the first rule that drops it."""
    if not candidate.votes and candidate.key not in decided:
        if candidate.source_label is None:
            return DropReason.NO_LABEL
        return candidate.source_label if trust_source else DropReason.NO_VOTES
    winner = decided[candidate.key] if candidate.key in decided else majority(candidate.votes)
    if winner is None:
        return DropReason.TIE
    if winner == quadrants.BAD:
        return DropReason.BAD
    if winner == quadrants.UNCLEAR:
        return DropReason.UNCLEAR
    return winner if candidate.source_label in (None, winner) else DropReason.DISAGREES


def _spread_over_genres(clips: Sequence[Candidate], size: int, seed: int) -> set[str]:
    """Keys of `size` clips, each drawn from the genre that has the fewest so far."""
    # A hash shuffles alike on every platform and version, which no random generator promises.
    rank = {clip.key: hashlib.sha256(f"{seed}:{clip.key}".encode()).digest() for clip in clips}
    waiting: dict[str, list[Candidate]] = defaultdict(list)
    for clip in sorted(clips, key=lambda clip: rank[clip.key]):
        for genre in set(clip.genres or _NO_GENRE):
            waiting[genre].append(clip)

    chosen: set[str] = set()
    taken: Counter[str] = Counter()
    while len(chosen) < size:
        genre = min(waiting, key=lambda name: (taken[name], rank[waiting[name][-1].key], name))
        clip = waiting[genre].pop()
        if not waiting[genre]:
            del waiting[genre]
        if clip.key not in chosen:
            chosen.add(clip.key)
            taken.update(set(clip.genres or _NO_GENRE))
    return chosen
