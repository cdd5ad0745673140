"""What a clip's votes amount to."""

from collections import Counter
from collections.abc import Iterable


def majority(labels: Iterable[str]) -> str | None:
    """The most voted label; None on a tie or without votes."""
    leaders = Counter(labels).most_common(2)
    if not leaders or (len(leaders) == 2 and leaders[0][1] == leaders[1][1]):
        return None
    return leaders[0][0]
