"""How many listeners a clip needs."""

from collections import Counter
from collections.abc import Iterable, Sequence

DECISIVE_LEAD = 2


def is_close(tally: Iterable[int]) -> bool:
    """Whether, by the votes for each answer, a second one is within reach of the first."""
    first, second, *_ = [*sorted(tally, reverse=True), 0, 0]
    return second > 0 and first - second < DECISIVE_LEAD


def is_disputed(labels: Sequence[str]) -> bool:
    return is_close(Counter(labels).values())


def votes_wanted(labels: Sequence[str], *, least: int, most: int) -> int:
    """`least` votes, then one more at a time while they are disputed, up to `most`."""
    if len(labels) < least:
        return least
    return min(len(labels) + is_disputed(labels), most)
