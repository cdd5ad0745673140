"""One function over many files, on one core or several."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

from mer_core.errors import MerError
from mer_core.workers.outcomes import Mishap, in_order
from mer_core.workers.running import run_locally

Result = TypeVar("Result")

ALL_CORES = -1


def map_files(
    function: Callable[..., Result], arguments: Sequence[tuple[Any, ...]], *, jobs: int = 1
) -> Iterator[Result | MerError]:
    """Results in order, as they finish. A bad file gives its error and stops nothing.

    Each task's first argument is its path, or has a `name`.
    """
    outcomes = run_locally(function, arguments.__getitem__, len(arguments), jobs=jobs)
    for (file, *_), outcome in zip(arguments, in_order(outcomes), strict=True):
        if isinstance(outcome, Mishap):
            yield outcome.of_file(getattr(file, "name", None) or Path(str(file)).name)
        else:
            yield outcome
