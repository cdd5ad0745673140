"""The command that follows the mood through a piece. It needs no workspace."""

from pathlib import Path
from typing import Annotated

import typer

from mer_core.cli.options import JsonOption, WorkspaceOption
from mer_core.cli.output import aligned, print_notes, print_result, showing_progress
from mer_core.quadrants import describe_label

app = typer.Typer()


@app.command()
def track(
    file: Annotated[str, typer.Argument(metavar="FILE", help="An audio file.")],
    model: Annotated[
        Path | None,
        typer.Option("--model", metavar="MODEL", help="default, deep, or a file from mer train."),
    ] = None,
    workspace: WorkspaceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Follow the mood through a whole piece."""
    from mer_core.clock import clock_time
    from mer_core.tracking import track_mood

    with showing_progress() as progress:
        progress("Finding the changes", 0, 0)
        found = track_mood(file, model=model, progress=progress)
    print_notes(f"Warning: {file}: {warning}" for warning in found.warnings)
    segments = [
        {key: row.pop(key) for key in ("start", "end", "quadrant")} | {"probabilities": row}
        for row in found.segments.to_dict("records")
    ]
    rows = [
        (
            describe_label(each["quadrant"]),
            clock_time(each["start"]),
            clock_time(each["end"]),
            f"{each['probabilities'][each['quadrant']]:.0%}",
        )
        for each in segments
    ]
    print_result(
        {"segments": segments, "boundaries": found.boundaries, "warnings": found.warnings},
        aligned([("Mood", "From", "To", "Probability"), *rows]),
        as_json=as_json,
    )
