"""Commands that extract, score and train on a dataset."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mer_core.cli.datasets import note_classless
from mer_core.cli.options import (
    DatasetOption,
    FeaturesOption,
    JobsOption,
    JsonOption,
    SeedOption,
    WorkspaceOption,
    open_workspace,
)
from mer_core.cli.output import aligned, fail_if_any, print_notes, print_result, showing_progress
from mer_core.errors import MerError
from mer_core.learning.settings import MODELS, PROTOCOLS, ExperimentSettings
from mer_core.parallel import ALL_CORES

if TYPE_CHECKING:
    from mer_core.learning.evaluation import Evaluation

app = typer.Typer()

_DEFAULTS = ExperimentSettings()
ModelOption = Annotated[str, typer.Option(metavar="M", help=f"One of: {', '.join(MODELS)}.")]
TopOption = Annotated[
    int | None, typer.Option(metavar="N", help="Keep ReliefF's best N features. Default: all.")
]


@app.command()
def extract(
    dataset: DatasetOption,
    features: FeaturesOption,
    jobs: JobsOption = ALL_CORES,
    workspace: WorkspaceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Compute and store a dataset's features."""
    from mer_core.workspace.extraction import extract_dataset

    with showing_progress() as progress:
        report = extract_dataset(open_workspace(), dataset, features, jobs=jobs, progress=progress)
    failed = len(report.failures)
    print_result(
        {"computed": report.computed, "cached": report.cached, "failed": failed},
        f"Computed {report.computed} clips; {report.cached} stored already, {failed} failed.",
        as_json=as_json,
    )
    fail_if_any([failure.reason for failure in report.failures])


@app.command()
def evaluate(
    dataset: DatasetOption,
    features: FeaturesOption,
    model: ModelOption = _DEFAULTS.model,
    protocol: Annotated[
        str, typer.Option(metavar="P", help=f"One of: {', '.join(PROTOCOLS)}.")
    ] = _DEFAULTS.protocol,
    repeats: Annotated[
        int, typer.Option(metavar="N", help="Repeats of the 10 folds.")
    ] = _DEFAULTS.repeats,
    top: TopOption = None,
    seed: SeedOption = _DEFAULTS.seed,
    jobs: JobsOption = ALL_CORES,
    workspace: WorkspaceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Score a classifier by cross-validation."""
    from mer_core.workspace.datasets import get_dataset
    from mer_core.workspace.experiments import load_evaluation, run_experiment

    settings = _settings(model=model, protocol=protocol, repeats=repeats, top=top, seed=seed)
    opened = open_workspace()
    note_classless(opened, dataset)
    with showing_progress() as progress:
        number = run_experiment(opened, dataset, features, settings, jobs=jobs, progress=progress)
    evaluation = load_evaluation(opened, number)
    synthetic = get_dataset(opened, dataset).synthetic
    if synthetic:
        print_notes(["These clips are synthetic: the score shows the tool at work, not a result."])
    if evaluation.optimistic:
        print_notes(["Optimistic: this protocol ranks features on all clips, test folds included."])
    result = {
        "f1": evaluation.f1,
        "f1_std": evaluation.f1_std,
        "accuracy": evaluation.accuracy,
        "classes": list(evaluation.classes),
        "confusion": evaluation.confusion.tolist(),
        "protocol": protocol,
        "chance": evaluation.chance,
        "optimistic": evaluation.optimistic,
        "synthetic": synthetic,
    }
    print_result(result, _describe(evaluation), as_json=as_json)


@app.command()
def train(
    dataset: DatasetOption,
    features: FeaturesOption,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="MODEL", help="File to write.")],
    model: ModelOption = _DEFAULTS.model,
    top: TopOption = None,
    seed: SeedOption = _DEFAULTS.seed,
    jobs: JobsOption = ALL_CORES,
    workspace: WorkspaceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Train a classifier on a whole dataset, and save it."""
    from mer_core.workspace.experiments import train_on_dataset

    settings = _settings(model=model, top=top, seed=seed)
    opened = open_workspace()
    note_classless(opened, dataset)
    with showing_progress() as progress:
        train_on_dataset(opened, dataset, features, settings, output, jobs=jobs, progress=progress)
    print_result({"output": str(output)}, f"Wrote {output}.", as_json=as_json)


def _settings(**chosen: Any) -> ExperimentSettings:
    try:
        return ExperimentSettings(**chosen)
    except MerError as error:
        raise typer.BadParameter(str(error)) from None


def _describe(evaluation: "Evaluation") -> str:
    settings = evaluation.settings
    scores = evaluation.per_class()[["precision", "recall", "f1"]].to_numpy()
    rows = [
        [label, *(f"{count:.1f}" for count in counts), *(f"{score:.3f}" for score in class_scores)]
        for label, counts, class_scores in zip(
            evaluation.classes, evaluation.confusion, scores, strict=True
        )
    ]
    header = ["true \\ predicted", *evaluation.classes, "precision", "recall", "F1"]
    return (
        f"Macro F1 {evaluation.f1:.3f} ± {evaluation.f1_std:.3f} (chance {evaluation.chance:.3f}), "
        f"accuracy {evaluation.accuracy:.3f}\n"
        f"Protocol {settings.protocol}, {settings.repeats} × {settings.folds} folds\n\n"
        f"{aligned([header, *rows])}"
    )
