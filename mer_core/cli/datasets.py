"""Commands that build, describe, compare and export datasets."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mer_core.cli.agreeing import ConsensusOption
from mer_core.cli.options import (
    JsonOption,
    SeedOption,
    WorkspaceOption,
    open_workspace,
)
from mer_core.cli.output import (
    aligned,
    print_notes,
    print_result,
)

if TYPE_CHECKING:
    from mer_core.workspace.datasets import DatasetInfo

app = typer.Typer(help="Build, list and export frozen datasets.", no_args_is_help=True)

NameArgument = Annotated[str, typer.Argument(metavar="NAME", help="The dataset's name.")]


@app.command()
def build(
    name: NameArgument,
    per_class: Annotated[
        int, typer.Option(metavar="N", min=0, help="Clips in each class; 0 for no balancing.")
    ] = 225,
    trust_source: Annotated[
        bool, typer.Option("--trust-source", help="Keep the source labels of clips without votes.")
    ] = False,
    collection: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="An import to draw from. Default: all real music."),
    ] = None,
    consensus: ConsensusOption = "majority",
    seed: SeedOption = 0,
    workspace: WorkspaceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Freeze a balanced dataset from the votes."""
    from mer_core.curation.selection import DatasetRules
    from mer_core.workspace.datasets import build_dataset, preview_dataset

    opened = open_workspace()
    rules = DatasetRules(
        per_class=per_class or None, trust_source=trust_source, seed=seed, consensus=consensus
    )
    selection = preview_dataset(opened, rules, collections=collection or ())
    dropped = selection.counts().items()
    print_notes(f"Dropped {count}: {reason.description}" for reason, count in dropped if count)
    print_notes(f"{label} lacks {lack} clips." for label, lack in selection.missing.items() if lack)
    built = build_dataset(opened, name, rules, collections=collection or ())
    print_result(_summary(built), describe_frozen(built), as_json=as_json)


@app.command("list")
def list_(workspace: WorkspaceOption = None, as_json: JsonOption = False) -> None:
    """List the frozen datasets."""
    from mer_core.workspace.datasets import list_datasets

    datasets = list_datasets(open_workspace())
    rows = [(each.name, each.size, len(each.class_sizes)) for each in datasets]
    text = aligned([("dataset", "clips", "classes"), *rows]) if rows else "No datasets yet."
    print_result([_summary(each) for each in datasets], text, as_json=as_json)


@app.command()
def export(
    name: NameArgument,
    output: Annotated[Path, typer.Option("--output", "-o", help="A new folder, or a .zip.")],
    workspace: WorkspaceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Write a dataset in the 4Q layout."""
    from mer_core.workspace.datasets import export_dataset

    export_dataset(open_workspace(), name, output)
    print_result({"output": str(output)}, f"Wrote {output}.", as_json=as_json)


def _summary(dataset: "DatasetInfo") -> dict[str, object]:
    return {"name": dataset.name, "classes": dataset.class_sizes, "hash": dataset.content_hash}


def describe_frozen(dataset: "DatasetInfo") -> str:
    sizes = ", ".join(f"{label} {size}" for label, size in dataset.class_sizes.items())
    return f"Dataset “{dataset.name}” is frozen with {dataset.size} clips: {sizes}."
