"""How long work reports on itself, whether a terminal, a job or nobody is listening."""

from collections.abc import Callable

# Called with the stage's name, the units done and the units in all.
Progress = Callable[[str, int, int], None]


def no_progress(stage: str, done: int, total: int) -> None:
    """Report to nobody."""
