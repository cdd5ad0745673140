"""A warning about songs that an import seems to hold twice."""

from collections import defaultdict
from collections.abc import Set

from sqlalchemy import select

from db.tables import Clip
from mer_core.workspace.clips import clip_name
from mer_core.workspace.store import Workspace

_SONGS_NAMED = 10
_COPIES_NAMED = 3


def notes_on_repeated_songs(workspace: Workspace, clip_ids: Set[int]) -> list[str]:
    """By artist and title, so two excerpts of one song count too."""
    from mer_core.curation.duplicates import duplicate_groups

    named = select(Clip.id, Clip.source_id, Clip.title, Clip.artist).where(
        Clip.sha256.is_not(None), Clip.title != "", Clip.artist != ""
    )
    with workspace.read() as session:
        clips = [clip for clip in session.execute(named) if clip.id in clip_ids]
    if not clips:
        return []
    groups = duplicate_groups([clip.artist for clip in clips], [clip.title for clip in clips])
    songs = defaultdict(list)
    for group, (_, source_id, title, artist) in zip(groups, clips, strict=True):
        songs[group].append(f"“{clip_name(title, artist, source_id)}” ({source_id})")
    repeated = sorted(sorted(copies) for copies in songs.values() if len(copies) > 1)
    if not repeated:
        return []
    lists = [_first_of(copies, _COPIES_NAMED, joint=" and ") for copies in repeated]
    return [
        f"Songs that seem to be there more than once: {len(repeated)}. All their clips were kept: "
        f"{_first_of(lists, _SONGS_NAMED, joint='; ')}."
    ]


def _first_of(names: list[str], most: int, *, joint: str) -> str:
    others = [f"{len(names) - most} more"] if len(names) > most else []
    return joint.join([*names[:most], *others])
