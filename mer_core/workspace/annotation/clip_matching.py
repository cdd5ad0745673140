"""From the ids in a file of votes to the workspace's clips."""

import unicodedata
from collections import defaultdict

from sqlalchemy import insert, select
from sqlalchemy.orm import Session

from db.tables import Clip
from mer_core.audio.suffixes import AUDIO_SUFFIXES
from mer_core.formats.file_names import split_extension
from mer_core.formats.vote_rows import VoteFile, VoteRow

# A clip's id and hash, as a file writes them.
Written = tuple[str, str | None]


def match_clips(session: Session, file: VoteFile) -> dict[Written, int]:
    """Within a write. An unknown id becomes a clip that waits for its audio."""
    finder = _ClipFinder(session, file)
    targets: dict[Written, int | str] = {}
    for vote in file.votes:
        if (vote.clip, vote.sha256) not in targets:
            targets[vote.clip, vote.sha256] = finder.find(vote)
    unknown = dict.fromkeys(each for each in targets.values() if isinstance(each, str))
    made: dict[str, int] = {}
    if unknown:
        rows = [{"source_id": source_id} for source_id in unknown]
        made = dict(session.execute(insert(Clip).returning(Clip.source_id, Clip.id), rows).all())
    if finder.other_audio:
        file.notes.append(
            f"Clips whose audio differs from the file's sha256 were matched by id: "
            f"{len(finder.other_audio)}."
        )
    return {key: made[each] if isinstance(each, str) else each for key, each in targets.items()}


class _ClipFinder:
    def __init__(self, session: Session, file: VoteFile) -> None:
        self._file = file
        self._by_hash: dict[str, int] = {}
        self._by_id: dict[str, list[int]] = defaultdict(list)
        self._first_marks: dict[tuple[int | str, str], tuple[str, VoteRow]] = {}
        self.other_audio: set[int] = set()
        for clip_id, source_id, sha256 in session.execute(
            select(Clip.id, Clip.source_id, Clip.sha256)
        ):
            self._by_id[_composed(source_id)].append(clip_id)
            if sha256:
                self._by_hash[sha256] = clip_id
        self._with_audio = set(self._by_hash.values())

    def find(self, vote: VoteRow) -> int | str:
        """The clip's number, or the id to give a new one."""
        if vote.sha256 in self._by_hash:
            known = self._by_hash[vote.sha256]
            self._refuse_merging(known, vote, sha256=vote.sha256)
            return known
        folder, _, name = vote.clip.replace("\\", "/").rpartition("/")
        stem, extension = split_extension(name)
        is_file = extension.lower() in AUDIO_SUFFIXES
        name = stem if is_file else name
        exact = self._by_id.get(_composed(vote.clip))
        matches = exact or self._by_id.get(_composed(name), [])
        if len(matches) > 1:
            raise self._file.error(
                vote.place,
                f"{len(matches)} clips have the id “{vote.clip if exact else name}”. "
                "Say which is meant, with its file's hash in a column “sha256”",
            )
        # Imported audio claims the id that is its file's name without the extension.
        target = matches[0] if matches else name if is_file else vote.clip
        self._refuse_merging(target, vote, sha256=vote.sha256, folder="" if exact else folder)
        if vote.sha256 and matches and matches[0] in self._with_audio:
            self.other_audio.add(matches[0])
        return target

    def _refuse_merging(self, target: int | str, vote: VoteRow, **marks: str | None) -> None:
        """Two files of one name must not pool their votes."""
        for kind, mark in marks.items():
            if not mark:
                continue
            first_mark, first = self._first_marks.setdefault((target, kind), (mark, vote))
            if first_mark != mark:
                raise self._file.error(
                    vote.place,
                    f"“{vote.clip}” has the name of the clip in {first.place}, but another {kind}. "
                    "Import the audio of both first, and give their hashes in a column “sha256”",
                )


def _composed(text: str) -> str:
    return unicodedata.normalize("NFC", text)
