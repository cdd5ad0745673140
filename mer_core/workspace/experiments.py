"""Scoring and training classifiers on a frozen dataset."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path

import pandas as pd
from sqlalchemy import select

from db.tables import Dataset, Experiment
from mer_core.errors import WorkspaceError
from mer_core.features.family import Family
from mer_core.features.registry import resolve_families
from mer_core.files import check_writable
from mer_core.learning.evaluation import Evaluation, evaluate
from mer_core.learning.model import train_model
from mer_core.learning.settings import ExperimentSettings
from mer_core.progress import Progress, no_progress
from mer_core.workspace.datasets import Member, classified_members, dataset_row, get_dataset
from mer_core.workspace.extraction import extract_missing, stored_features
from mer_core.workspace.store import Workspace

MODEL_SUFFIX = ".mer"


@dataclass(frozen=True)
class ExperimentInfo:
    id: int
    dataset: str
    synthetic: bool
    features: str
    settings: ExperimentSettings
    f1: float
    f1_std: float
    chance: float
    created_at: datetime


def run_experiment(
    workspace: Workspace,
    dataset: str,
    features: str,
    settings: ExperimentSettings,
    *,
    jobs: int = 1,
    progress: Progress = no_progress,
) -> int:
    """Extract what is missing, cross-validate, keep the result, and return its id."""
    families = resolve_families(features)
    members = _members_to_classify(workspace, dataset)
    if settings.protocol == "artist":
        _check_frozen_artists(dataset, members)
    evaluation = evaluate(
        _complete_features(workspace, members, families, jobs, progress),
        [str(member.label) for member in members],
        settings,
        artists=[member.artist for member in members],
        jobs=jobs,
        progress=progress,
    )
    with workspace.write() as session:
        experiment = Experiment(
            dataset_id=dataset_row(session, dataset).id,
            features=features,
            family_versions=_versions(families),
            settings=asdict(evaluation.settings),
            f1=evaluation.f1,
            f1_std=evaluation.f1_std,
            chance=evaluation.chance,
            evaluation=evaluation.to_bytes(),
        )
        session.add(experiment)
    return experiment.id


def list_experiments(workspace: Workspace) -> list[ExperimentInfo]:
    """The newest first."""
    query = select(Experiment, Dataset).join(Dataset).order_by(Experiment.id.desc())
    with workspace.read() as session:
        return [
            ExperimentInfo(
                id=experiment.id,
                dataset=dataset.name,
                synthetic=dataset.synthetic,
                features=experiment.features,
                settings=ExperimentSettings(**experiment.settings),
                f1=experiment.f1,
                f1_std=experiment.f1_std,
                chance=experiment.chance,
                created_at=experiment.created_at,
            )
            for experiment, dataset in session.execute(query)
        ]


def load_evaluation(workspace: Workspace, experiment_id: int) -> Evaluation:
    """Its rows are those of `classified_members`."""
    with workspace.read() as session:
        return Evaluation.from_bytes(session.get_one(Experiment, experiment_id).evaluation)


def train_on_dataset(
    workspace: Workspace,
    dataset: str,
    features: str,
    settings: ExperimentSettings,
    destination: Path,
    *,
    jobs: int = 1,
    progress: Progress = no_progress,
) -> None:
    """Fit one model on all of a dataset's clips, and save it."""
    check_writable(destination)
    families = resolve_families(features)
    info = get_dataset(workspace, dataset)
    members = _members_to_classify(workspace, dataset)
    table = _complete_features(workspace, members, families, jobs, progress)
    progress("Training", 0, 0)
    model = train_model(
        table,
        [str(member.label) for member in members],
        settings,
        families=_versions(families),
        about={
            "dataset": info.name,
            "dataset_hash": info.content_hash,
            "clips": len(members),
            "features": features,
            "synthetic": info.synthetic,
        },
    )
    model.save(destination)


def models_folder(workspace: Workspace) -> Path:
    return workspace.root / "models"


def list_models(workspace: Workspace) -> list[Path]:
    return sorted(models_folder(workspace).glob(f"[!.]*{MODEL_SUFFIX}"))


def _members_to_classify(workspace: Workspace, dataset: str) -> list[Member]:
    members = classified_members(workspace, dataset)
    if not members:
        raise WorkspaceError(get_dataset(workspace, dataset).classification_note)
    return members


def _check_frozen_artists(dataset: str, members: Sequence[Member]) -> None:
    if not any(each.artist for each in members) and any(each.clip.artist for each in members):
        raise WorkspaceError(
            f"Dataset “{dataset}” was frozen before its clips' artists were known, and the artist "
            "protocol needs them. Freeze it again under another name."
        )


def _versions(families: Sequence[Family]) -> dict[str, int]:
    return {family.name: family.version for family in families}


def _complete_features(
    workspace: Workspace,
    members: Sequence[Member],
    families: Sequence[Family],
    jobs: int,
    progress: Progress,
) -> pd.DataFrame:
    """Leaving clips out would score another dataset under this one's name."""
    clips = [member.clip for member in members]
    failures = extract_missing(workspace, clips, families, jobs=jobs, progress=progress).failures
    if failures:
        raise WorkspaceError(
            f"{len(failures)} of the dataset's {len(clips)} clips could not be analysed. "
            f"The first: {failures[0].reason}"
        )
    return stored_features(workspace, clips, families)
