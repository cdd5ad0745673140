"""A command's run over many files: an outcome for each, in the order given."""

from collections.abc import Callable
from typing import TypeVar

from mer_core.cli.output import naming_file, showing_progress
from mer_core.errors import MerError
from mer_core.parallel import map_files

Result = TypeVar("Result")


def over_files(
    function: Callable[[str], Result], files: list[str], jobs: int
) -> list[tuple[str, Result | MerError]]:
    outcomes: list[tuple[str, Result | MerError]] = []
    with showing_progress() as progress:
        progress("Analysing", 0, len(files))
        # A single file is spared the start of a worker.
        workers = jobs if len(files) > 1 else 1
        results = map_files(function, [(file,) for file in files], jobs=workers)
        for outcome in zip(files, results, strict=True):
            outcomes.append(outcome)
            progress("Analysing", len(outcomes), len(files))
    return outcomes


def entries(
    outcomes: list[tuple[str, Result | MerError]], fields: Callable[[Result], dict[str, object]]
) -> list[dict[str, object]]:
    return [
        {"file": file}
        | ({"error": str(outcome)} if isinstance(outcome, MerError) else fields(outcome))
        for file, outcome in outcomes
    ]


def problems(outcomes: list[tuple[str, Result | MerError]]) -> list[str]:
    return [
        naming_file(file, str(outcome))
        for file, outcome in outcomes
        if isinstance(outcome, MerError)
    ]
