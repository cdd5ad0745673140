"""Building, freezing, reading and exporting datasets."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from db.tables import Clip, Dataset, DatasetClip
from mer_core.curation.consensus import find_consensus
from mer_core.curation.selection import (
    Candidate,
    DatasetRules,
    Selection,
    content_hash,
    select_clips,
)
from mer_core.curation.vote_table import VoteTable
from mer_core.errors import WorkspaceError
from mer_core.files import safe_file_name
from mer_core.formats.collection import Entry
from mer_core.formats.four_q import write_four_q
from mer_core.workspace.annotation.votes import counted_votes, rulings
from mer_core.workspace.clips import ClipInfo, chosen_collections, describe_clip, in_collections
from mer_core.workspace.names import checked_name
from mer_core.workspace.store import Workspace


@dataclass(frozen=True)
class DatasetInfo:
    name: str
    content_hash: str
    class_sizes: dict[str, int]
    rules: dict[str, Any]
    synthetic: bool
    created_at: datetime

    @property
    def size(self) -> int:
        return sum(self.class_sizes.values())


@dataclass(frozen=True)
class Member:
    clip: ClipInfo
    label: str


def preview_dataset(
    workspace: Workspace, rules: DatasetRules, *, collections: Sequence[str] = ()
) -> Selection:
    """What the rules would keep and drop, given the votes and rulings of all campaigns."""
    wanted = in_collections(chosen_collections(workspace, collections))
    with workspace.read() as session:
        votes, ruled = counted_votes(session), rulings(session)
        clips = session.execute(
            select(Clip.id, Clip.sha256, Clip.source_label, Clip.genres).where(wanted)
        ).all()
    labels = defaultdict(list)
    for clip_id, _, label in votes:
        labels[clip_id].append(label)
    candidates = {
        clip_id: Candidate(sha256, source_label, tuple(labels[clip_id]), tuple(genres))
        for clip_id, sha256, source_label, genres in clips
        if sha256
    }
    verdicts = find_consensus(VoteTable.of(votes), method=rules.consensus, rulings=ruled)
    decided = {
        candidates[clip_id].key: verdict.label
        for clip_id, verdict in verdicts.items()
        if clip_id in candidates
    }
    return select_clips(candidates.values(), rules, decided=decided)


def build_dataset(
    workspace: Workspace, name: str, rules: DatasetRules, *, collections: Sequence[str] = ()
) -> DatasetInfo:
    collections = chosen_collections(workspace, collections)
    selection = preview_dataset(workspace, rules, collections=collections)
    record = {**asdict(rules), "collections": collections}
    return freeze_dataset(workspace, name, selection.kept, rules=record)


def freeze_dataset(
    workspace: Workspace,
    name: str,
    labels: Mapping[str, str],
    *,
    rules: Mapping[str, Any] | None = None,
) -> DatasetInfo:
    """Store labels, by clip hash, for good. The same content again changes nothing."""
    name = checked_name(name, of="dataset")
    if not labels:
        raise WorkspaceError(
            f"Dataset “{name}” would be empty: no clip has a label that counts. Label some clips, "
            "trust their source labels, or import them in class folders or with a table of labels."
        )
    digest = content_hash(labels)
    with workspace.write() as session:
        existing = session.scalar(select(Dataset).where(Dataset.name == name))
        if existing is None:
            rows = session.execute(select(Clip.id, Clip.sha256, Clip.synthetic))
            clips = [row for row in rows if row.sha256 in labels]
            dataset = Dataset(
                name=name,
                content_hash=digest,
                rules=dict(rules or {}),
                synthetic=any(clip.synthetic for clip in clips),
            )
            session.add(dataset)
            session.flush()
            session.add_all(
                DatasetClip(dataset_id=dataset.id, clip_id=clip.id, label=labels[clip.sha256])
                for clip in clips
            )
        elif existing.content_hash != digest:
            raise WorkspaceError(
                f"Dataset “{name}” is frozen with other clips or labels, and never changes. "
                "Give the new one another name."
            )
    return get_dataset(workspace, name)


def list_datasets(workspace: Workspace) -> list[DatasetInfo]:
    """Real music first, and the newest first."""
    sizes: dict[int, dict[str, int]] = defaultdict(dict)
    by_class = (DatasetClip.dataset_id, DatasetClip.label)
    with workspace.read() as session:
        counts = select(*by_class, func.count()).group_by(*by_class).order_by(*by_class)
        for dataset_id, label, count in session.execute(counts):
            sizes[dataset_id][label] = count
        return [
            DatasetInfo(
                row.name, row.content_hash, sizes[row.id], row.rules, row.synthetic, row.created_at
            )
            for row in session.scalars(
                select(Dataset).order_by(Dataset.synthetic, Dataset.id.desc())
            )
        ]


def get_dataset(workspace: Workspace, name: str) -> DatasetInfo:
    with workspace.read() as session:
        name = dataset_row(session, name).name
    return next(dataset for dataset in list_datasets(workspace) if dataset.name == name)


def datasets_holding(workspace: Workspace, clip: ClipInfo) -> dict[str, str]:
    """The clip's label in each dataset that holds it, the newest first."""
    query = (
        select(Dataset.name, DatasetClip.label)
        .join(DatasetClip)
        .where(DatasetClip.clip_id == clip.id)
        .order_by(Dataset.id.desc())
    )
    with workspace.read() as session:
        return dict(session.execute(query).all())


def dataset_members(workspace: Workspace, name: str) -> list[Member]:
    """In the order of their hashes, so that folds do not depend on the order of import."""
    with workspace.read() as session:
        return [
            Member(describe_clip(workspace, clip), label)
            for clip, label in _labelled_clips(session, name)
        ]


def export_dataset(workspace: Workspace, name: str, destination: Path) -> None:
    """Write the 4Q layout to a new folder or a zip."""
    with workspace.read() as session:
        entries = [
            Entry(
                path=describe_clip(workspace, clip).audio_file(),
                file=clip.source_id,
                source_id=clip.source_id,
                label=label,
                title=clip.title,
                artist=clip.artist,
                genres=tuple(clip.genres),
                tags=tuple(clip.tags),
                extra=clip.extra,
            )
            for clip, label in _labelled_clips(session, name)
        ]
    write_four_q(sorted(entries, key=lambda entry: entry.source_id), destination)


def dataset_zip(workspace: Workspace, name: str) -> bytes:
    with workspace.scratch_folder() as folder:
        path = folder / f"{safe_file_name(name)}.zip"
        export_dataset(workspace, name, path)
        return path.read_bytes()


def dataset_row(session: Session, name: str) -> Dataset:
    name = checked_name(name, of="dataset")
    dataset = session.scalar(select(Dataset).where(Dataset.name == name))
    if dataset is None:
        names = ", ".join(session.scalars(select(Dataset.name).order_by(Dataset.name)))
        remedy = f"Choose from: {names}" if names else "Make one: mer import PATH --dataset NAME"
        raise WorkspaceError(f"There is no dataset “{name}”. {remedy}.")
    return dataset


def _labelled_clips(session: Session, name: str) -> list[tuple[Clip, str]]:
    query = (
        select(Clip, DatasetClip.label)
        .join(DatasetClip)
        .where(DatasetClip.dataset_id == dataset_row(session, name).id)
    )
    # Sorted here, since a database's collation may order hex digits its own way.
    return sorted(((clip, label) for clip, label in session.execute(query)), key=_hash_of)


def _hash_of(labelled: tuple[Clip, str]) -> str:
    return labelled[0].sha256 or ""
