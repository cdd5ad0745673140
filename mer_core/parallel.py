"""One function over many files, on one core or several."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from typing import Any, TypeVar

from mer_core.errors import MerError

Result = TypeVar("Result")

ALL_CORES = -1
# A worker takes about as long to start as this many files take to analyse.
_FILES_WORTH_A_WORKER = 8


def map_files(
    function: Callable[..., Result], arguments: Sequence[tuple[Any, ...]], *, jobs: int = 1
) -> Iterator[Result | MerError]:
    """Results in order, as they finish. A bad file gives its error and stops nothing."""
    from joblib import effective_n_jobs

    workers = min(effective_n_jobs(jobs), len(arguments) // _FILES_WORTH_A_WORKER)
    if workers <= 1:
        return (_attempt(function, each) for each in arguments)
    return _in_workers(function, arguments, workers)


def _in_workers(
    function: Callable[..., Result], arguments: Sequence[tuple[Any, ...]], workers: int
) -> Iterator[Result | MerError]:
    from joblib import Parallel, delayed

    parallel = Parallel(n_jobs=workers, return_as="generator")
    try:
        yield from parallel(delayed(_attempt)(function, each) for each in arguments)
    except BrokenExecutor as error:
        raise MerError(
            "A worker process was stopped, most likely for lack of memory. "
            "Close other programs and try again, or run the command with --jobs 1."
        ) from error


def _attempt(function: Callable[..., Result], arguments: tuple[Any, ...]) -> Result | MerError:
    try:
        return function(*arguments)
    except MerError as error:
        return error
