"""How many listeners a clip needs."""

from collections import Counter
from collections.abc import Sequence

DECISIVE_LEAD = 2


def lead(labels: Sequence[str]) -> int:
    """By how many votes the commonest answer is ahead of the next."""
    first, second, *_ = [*sorted(Counter(labels).values(), reverse=True), 0, 0]
    return first - second


def is_disputed(labels: Sequence[str]) -> bool:
    return len(set(labels)) > 1 and lead(labels) < DECISIVE_LEAD


def votes_wanted(labels: Sequence[str], *, least: int, most: int) -> int:
    """`least` votes, then one more at a time while they are disputed, up to `most`."""
    if len(labels) < least:
        return least
    return min(len(labels) + is_disputed(labels), most)
