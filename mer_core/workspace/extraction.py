"""Feature values, computed once for each clip, family and version."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd
from sqlalchemy import ColumnElement, and_, exists, select
from sqlalchemy.dialects import postgresql, sqlite

from db.tables import DatasetClip, FeatureValues
from mer_core.analysis.clip import ClipAnalysis
from mer_core.audio.decode import load_audio
from mer_core.errors import MerError
from mer_core.features.family import Family, mean_of_rows
from mer_core.features.registry import column_names, require_computable, resolve_families
from mer_core.formats.collection import Rejection
from mer_core.parallel import map_files
from mer_core.progress import Progress, no_progress
from mer_core.workspace.clips import ClipInfo
from mer_core.workspace.datasets import dataset_members, dataset_row
from mer_core.workspace.store import Workspace

_FEW_CLIPS = 100
_PACKED = np.dtype("<f4")


@dataclass
class ExtractionReport:
    """Counts are of clips."""

    computed: int = 0
    cached: int = 0
    failures: list[Rejection] = field(default_factory=list)


def _analyse(clip: ClipInfo) -> ClipAnalysis:
    return ClipAnalysis(load_audio(clip.audio_file()))


def extract_dataset(
    workspace: Workspace,
    dataset: str,
    features: str,
    *,
    jobs: int = 1,
    progress: Progress = no_progress,
) -> ExtractionReport:
    clips = [member.clip for member in dataset_members(workspace, dataset)]
    families = resolve_families(features)
    return extract_missing(workspace, clips, families, jobs=jobs, progress=progress)


def extract_missing(
    workspace: Workspace,
    clips: Sequence[ClipInfo],
    families: Sequence[Family],
    *,
    analyse: Callable[[ClipInfo], ClipAnalysis] = _analyse,
    jobs: int = 1,
    progress: Progress = no_progress,
) -> ExtractionReport:
    """Each clip is saved as it finishes, so a second run goes on where the first stopped."""
    with workspace.read() as session:
        stored = {
            family.name: set(
                session.scalars(select(FeatureValues.clip_id).where(_of(family, clips)))
            )
            for family in families
        }
    lacking = [
        (clip, names)
        for clip in clips
        if (names := [name for name, clip_ids in stored.items() if clip.id not in clip_ids])
    ]
    require_computable(each for each in families if any(each.name in names for _, names in lacking))
    report = ExtractionReport(cached=len(clips) - len(lacking))
    progress("Extracting features", 0, len(lacking))
    outcomes = zip(lacking, map_files(partial(_compute, analyse), lacking, jobs=jobs), strict=True)
    for done, ((clip, _), outcome) in enumerate(outcomes, start=1):
        if isinstance(outcome, MerError):
            report.failures.append(Rejection(str(clip.path), str(outcome)))
        else:
            _store(workspace, clip, families, outcome)
            report.computed += 1
        progress("Extracting features", done, len(lacking))
    return report


def stored_features(
    workspace: Workspace, clips: Sequence[ClipInfo], families: Sequence[Family]
) -> pd.DataFrame:
    """A row for each clip, indexed by its id, that has the values of all the families."""
    rows = {clip.id: row for row, clip in enumerate(clips)}
    blocks = [np.empty((len(clips), len(family.columns)), np.float32) for family in families]
    found = np.zeros(len(clips), int)
    with workspace.read() as session:
        for family, block in zip(families, blocks, strict=True):
            query = select(FeatureValues.clip_id, FeatureValues.packed).where(_of(family, clips))
            for clip_id, packed in session.execute(query):
                if clip_id in rows:
                    block[rows[clip_id]] = mean_of_rows(_unpacked(packed, family))
                    found[rows[clip_id]] += 1
    table = pd.DataFrame(np.hstack(blocks), index=list(rows), columns=column_names(families))
    return table[found == len(families)]


def stored_windows(
    workspace: Workspace, clips: Sequence[ClipInfo], family: Family
) -> list[np.ndarray]:
    """For each clip, the family's (windows, columns). They must have been extracted."""
    wanted = {clip.id for clip in clips}
    query = select(FeatureValues.clip_id, FeatureValues.packed).where(_of(family, clips))
    with workspace.read() as session:
        found = {
            clip_id: _unpacked(packed, family)
            for clip_id, packed in session.execute(query)
            if clip_id in wanted
        }
    return [found[clip.id] for clip in clips]


def _unpacked(packed: bytes, family: Family) -> np.ndarray:
    return np.frombuffer(packed, _PACKED).reshape(-1, len(family.columns))


def complete_families(workspace: Workspace, dataset: str, families: Sequence[Family]) -> list[str]:
    """The names of those families that are stored for every clip of the dataset."""
    with workspace.read() as session:
        members = select(DatasetClip).filter_by(dataset_id=dataset_row(session, dataset).id)
        return [
            family.name
            for family in families
            if not session.scalar(
                members.where(
                    ~exists().where(_of(family), FeatureValues.clip_id == DatasetClip.clip_id)
                ).limit(1)
            )
        ]


def _of(family: Family, clips: Sequence[ClipInfo] = ()) -> ColumnElement[bool]:
    """A family's rows. A few clips are looked up singly; for many, a scan is quicker."""
    rows = and_(FeatureValues.family == family.name, FeatureValues.version == family.version)
    if 0 < len(clips) <= _FEW_CLIPS:
        return and_(rows, FeatureValues.clip_id.in_([clip.id for clip in clips]))
    return rows


def _compute(
    analyse: Callable[[ClipInfo], ClipAnalysis], clip: ClipInfo, family_names: list[str]
) -> dict[str, np.ndarray]:
    analysis = analyse(clip)
    families = resolve_families(",".join(family_names))
    return {family.name: family.extract_rows(analysis) for family in families}


def _store(
    workspace: Workspace, clip: ClipInfo, families: Sequence[Family], values: dict[str, np.ndarray]
) -> None:
    rows = [
        {
            "family": family.name,
            "version": family.version,
            "clip_id": clip.id,
            "packed": values[family.name].astype(_PACKED).tobytes(),
        }
        for family in families
        if family.name in values
    ]
    # Another job may have stored the same clip meanwhile.
    dialect = sqlite if workspace.engine.dialect.name == "sqlite" else postgresql
    with workspace.write() as session:
        session.execute(dialect.insert(FeatureValues).on_conflict_do_nothing(), rows)
