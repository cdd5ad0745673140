"""What would inflate the scores on a dataset, in plain words."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from mer_core.curation.duplicates import duplicate_groups
from mer_core.curation.inflation import Giveaway, giveaway_genres, shared_groups
from mer_core.learning.folds import artist_groups
from mer_core.quadrants import describe_label
from mer_core.workspace.audio_checks import same_recordings, stored_flags
from mer_core.workspace.clips import clip_name
from mer_core.workspace.datasets import Member
from mer_core.workspace.store import Workspace

_EXAMPLES = 3


@dataclass(frozen=True)
class Inflation:
    """Artists are grouped as in the folds by artist: clips without one share nothing.

    Recordings are compared among the clips whose audio has been checked, and no others.
    """

    clips: int
    shared_artists: list[list[Member]]
    duplicate_songs: list[list[Member]]
    same_recordings: list[list[Member]]
    giveaways: list[Giveaway]
    unchecked: int

    @property
    def sharing_artist(self) -> int:
        return sum(map(len, self.shared_artists))

    def warnings(self) -> list[str]:
        found = []
        if self.shared_artists:
            found.append(
                f"{self.sharing_artist:,} of the {self.clips:,} clips share their artist with "
                "another. A classifier can score by recognising the artist, which the artist "
                "protocol prevents."
            )
        if self.duplicate_songs:
            found.append(
                f"Songs that are there more than once, by artist and title: "
                f"{_listed(self.duplicate_songs)}. One copy can be learnt, and the other tested."
            )
        if self.same_recordings:
            found.append(
                f"Pairs of clips from the same recording: {_listed(self.same_recordings)}. "
                "One can be learnt, and the other tested."
            )
        if self.giveaways:
            cases = "; ".join(
                f"{each.in_class:,} of the {each.clips:,} “{each.genre}” clips are "
                f"{describe_label(each.label)}"
                for each in self.giveaways
            )
            found.append(f"A genre nearly gives the class away: {cases}.")
        return found


def find_inflation(workspace: Workspace, members: Sequence[Member]) -> Inflation:
    artists = [member.artist for member in members]
    songs = duplicate_groups(artists, [member.clip.title for member in members])
    by_id = {member.clip.id: member for member in members}
    checked = frozenset(stored_flags(workspace, by_id))
    return Inflation(
        clips=len(members),
        shared_artists=_grouped(members, artist_groups(artists).tolist()),
        duplicate_songs=_grouped(members, songs.tolist()),
        same_recordings=[
            [by_id[first], by_id[second]] for first, second in _same_recordings(workspace, checked)
        ],
        giveaways=giveaway_genres(
            [member.clip.genres for member in members], [member.label for member in members]
        ),
        unchecked=len(members) - len(checked),
    )


# Safe to keep, since a clip's fingerprint never changes.
@lru_cache(maxsize=4)
def _same_recordings(workspace: Workspace, checked: frozenset[int]) -> list[tuple[int, int]]:
    return same_recordings(workspace, checked)


def _grouped(members: Sequence[Member], keys: Sequence[int]) -> list[list[Member]]:
    return [[members[row] for row in rows] for rows in shared_groups(keys)]


def _listed(groups: Sequence[Sequence[Member]]) -> str:
    examples = "; ".join(" and ".join(map(_named, group[:2])) for group in groups[:_EXAMPLES])
    return f"{len(groups):,} ({'such as ' if len(groups) > _EXAMPLES else ''}{examples})"


def _named(member: Member) -> str:
    return f"“{clip_name(member.clip.title, member.artist, member.clip.source_id)}”"
