"""Drawing candidates, balanced by quadrant and by genre within each (Panda et al. 2018, 3.1)."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from mer_core.quadrants import QUADRANTS

_NO_GENRE = ("",)


class Song(NamedTuple):
    """`artist` is equal for songs that share a cap, and empty where it is unknown."""

    id: str
    quadrant: str
    artist: str
    genres: tuple[str, ...]


def even_split(count: int) -> dict[str, int]:
    """A quarter for each quadrant; a remainder goes to the first ones."""
    each, remainder = divmod(count, len(QUADRANTS))
    return {code: each + (place < remainder) for place, code in enumerate(QUADRANTS)}


def draw_candidates(
    pool: Iterable[Song],
    wanted: Mapping[str, int],
    *,
    chosen: Iterable[Song] = (),
    per_artist: int | None = None,
    seed: int = 0,
) -> list[Song]:
    """The songs to add to `chosen`, until each quadrant has `wanted` or none is left.

    The quadrant with the fewest draws next, from its genre with the fewest, in seeded order. A
    step depends only on the songs chosen before it, so a later call continues the same order.
    """
    draw = _Draw(pool, per_artist, seed)
    for song in chosen:
        draw.count(song)
    drawn = []
    while short := [
        code for code in QUADRANTS if draw.waiting[code] and draw.sizes[code] < wanted.get(code, 0)
    ]:
        if following := draw.next_of(min(short, key=draw.sizes.__getitem__)):
            draw.count(following)
            drawn.append(following)
    return drawn


class _Draw:
    def __init__(self, pool: Iterable[Song], per_artist: int | None, seed: int) -> None:
        def rank(text: str) -> bytes:
            # A hash shuffles alike on every platform and version, unlike a random generator.
            return hashlib.sha256(f"{seed}:{text}".encode()).digest()

        queues: dict[tuple[str, str], list[Song]] = defaultdict(list)
        for song in sorted(pool, key=lambda song: rank(song.id)):
            for genre in song.genres or _NO_GENRE:
                queues[song.quadrant, genre].append(song)
        self.waiting: dict[str, dict[str, list[Song]]] = defaultdict(dict)
        for quadrant, genre in sorted(queues, key=lambda pair: rank(":".join(pair))):
            self.waiting[quadrant][genre] = queues[quadrant, genre]
        self.sizes: Counter[str] = Counter()
        self._genres: dict[str, Counter[str]] = defaultdict(Counter)
        self._artists: Counter[str] = Counter()
        self._taken: set[str] = set()
        self._per_artist = per_artist

    def count(self, song: Song) -> None:
        self._taken.add(song.id)
        self.sizes[song.quadrant] += 1
        self._genres[song.quadrant].update(song.genres or _NO_GENRE)
        self._artists[song.artist] += bool(song.artist)

    def next_of(self, quadrant: str) -> Song | None:
        queues = self.waiting[quadrant]
        while queues:
            genre = min(queues, key=self._genres[quadrant].__getitem__)
            while queues[genre]:
                song = queues[genre].pop()
                capped = self._per_artist and self._artists[song.artist] >= self._per_artist
                if song.id not in self._taken and not capped:
                    return song
            del queues[genre]
        return None
