"""What every study does: choose a dataset, and run or reuse its experiments."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from mer_core.errors import WorkspaceError
from mer_core.features.registry import resolve_families
from mer_core.learning.evaluation import Evaluation
from mer_core.learning.settings import ExperimentSettings
from mer_core.progress import Progress
from mer_core.workspace.datasets import DatasetInfo, get_dataset, list_datasets
from mer_core.workspace.experiments import find_experiment, load_evaluation, run_experiment
from mer_core.workspace.store import Workspace

SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class Run:
    """A stored experiment."""

    id: int
    features: str
    evaluation: Evaluation


def choose_dataset(workspace: Workspace, name: str | None) -> DatasetInfo:
    """The named dataset, or else the only one of real music. It must have classes."""
    if name is None:
        datasets = list_datasets(workspace)
        real = [dataset for dataset in datasets if not dataset.synthetic]
        if not datasets:
            raise WorkspaceError(
                "The workspace has no dataset. Make one: mer import PATH --dataset NAME."
            )
        if len(real) != 1:
            raise WorkspaceError(
                f"The workspace has {len(real) or 'no'} datasets of real music. Name one with "
                f"--dataset: {', '.join(dataset.name for dataset in datasets)}."
            )
        name = real[0].name
    dataset = get_dataset(workspace, name)
    if not dataset.class_sizes:
        raise WorkspaceError(dataset.classification_note)
    return dataset


def run_or_reuse(
    workspace: Workspace,
    dataset: DatasetInfo,
    features: str,
    settings: ExperimentSettings,
    *,
    jobs: int,
    progress: Progress,
) -> Run:
    """Each experiment is stored as it finishes, so a stopped study goes on where it was."""

    def named_progress(stage: str, done: int, total: int) -> None:
        progress(f"{features}, {settings.protocol}: {stage}", done, total)

    number = find_experiment(workspace, dataset.name, features, settings)
    if number is None:
        number = run_experiment(
            workspace, dataset.name, features, settings, jobs=jobs, progress=named_progress
        )
    return Run(number, features, load_evaluation(workspace, number))


def dataset_cautions(dataset: DatasetInfo) -> list[str]:
    cautions = [dataset.classification_note] if dataset.classification_note else []
    if dataset.synthetic:
        cautions.insert(
            0, "These clips are synthetic: this report shows the tool at work and is no result."
        )
    return cautions


def describe_folds(evaluation: Evaluation) -> str:
    """The folds as drawn: a small class leaves fewer than were asked for."""
    return f"{len(evaluation.folds)} × {len(np.unique(evaluation.folds))} folds"


def provenance(dataset: DatasetInfo, runs: Sequence[Run]) -> dict[str, str]:
    """What someone needs in order to get the same figures again."""
    sizes = ", ".join(f"{label}: {size:,}" for label, size in dataset.class_sizes.items())
    return {
        "Dataset": f"{dataset.name} ({sizes})",
        "Content hash": dataset.content_hash,
        "Seed": str(runs[0].evaluation.settings.seed),
        "Stored experiments": "; ".join(
            f"{run.id} ({run.features}, {run.evaluation.settings.protocol})" for run in runs
        ),
        "Feature families and their versions": _versions(run.features for run in runs),
    }


def _versions(features: Iterable[str]) -> str:
    families = resolve_families(",".join(features))
    return ", ".join(f"{family.name} {family.version}" for family in families)
