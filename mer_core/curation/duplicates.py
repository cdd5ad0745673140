"""Rows that name the same song, found without comparing all pairs."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from rapidfuzz import fuzz, process
from rapidfuzz.distance import OSA
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from mer_core.curation.song_names import AND, artist_key, title_key

_NEIGHBOURS = 6
_MAX_SLIPS = 2
_SHORTEST_MISTYPED_WORD = 4
_NUMBER = re.compile(r"\d+")
_SPACE_BETWEEN_NUMBERS = re.compile(r"(?<=\d) (?=\d)")

Link = tuple[int, int]


@dataclass(frozen=True)
class _Names:
    """Distinct names, sorted by their `letters`, and the position of each row's name in them."""

    of_row: np.ndarray
    words: np.ndarray
    letters: np.ndarray


def duplicate_groups(
    artists: Sequence[str], titles: Sequence[str], *, similarity: int = 90
) -> np.ndarray:
    """A group number for each row, of shape (rows,). Rows with equal numbers are one song.

    Two rows are linked when their titles agree and their artists nearly do, or the reverse.
    `similarity` is the least share of letters in common, in percent, for a typing slip: 100
    allows none. A row without an artist or a title stays alone. Row order plays no part.
    """
    artist, title = _names(artists, artist_key), _names(titles, title_key)
    named = (artist.words != "")[artist.of_row] & (title.words != "")[title.of_row]
    songs, song_of_row = np.unique(
        np.column_stack([artist.of_row, title.of_row])[named], axis=0, return_inverse=True
    )
    song_artists, song_titles = songs.T
    links = [
        *_billing_links(artist, song_artists, song_titles),
        *_slip_links(artist, song_artists, song_titles, similarity),
        *_slip_links(title, song_titles, song_artists, similarity),
    ]
    ends = np.array(links, int).reshape(-1, 2).T
    graph = coo_array((np.ones(len(links)), tuple(ends)), shape=(len(songs), len(songs)))
    count, group_of_song = connected_components(graph, directed=False)
    groups = np.empty(len(named), np.int64)
    groups[named] = group_of_song[song_of_row.ravel()]
    groups[~named] = count + np.arange(np.count_nonzero(~named))
    return groups


def _names(texts: Sequence[str], key: Callable[[str], str]) -> _Names:
    keys = {text: key(text) for text in set(texts)}
    letters_of = {words: _letters(words) for words in sorted(set(keys.values()))}
    words_of = {letters: words for words, letters in letters_of.items()}
    distinct = sorted(words_of)
    position = {letters: number for number, letters in enumerate(distinct)}
    return _Names(
        of_row=np.array([position[letters_of[keys[text]]] for text in texts], np.int64),
        words=np.array([words_of[letters] for letters in distinct], object),
        letters=np.array(distinct, object),
    )


def _letters(words: str) -> str:
    """Spacing plays no part, except that "1 2" is not "12"."""
    return _SPACE_BETWEEN_NUMBERS.sub(".", words).replace(" ", "")


def _billing_links(artist: _Names, artists: np.ndarray, titles: np.ndarray) -> Iterator[Link]:
    """One title by "X and Y" and by "X"."""
    shared = np.flatnonzero(np.bincount(titles)[titles] > 1)
    songs = {(artist.letters[artists[song]], titles[song]): song for song in shared.tolist()}
    for song in songs.values():
        billing = artist.words[artists[song]]
        while billing := billing.rpartition(AND)[0]:
            if (shorter := songs.get((_letters(billing), titles[song]))) is not None:
                yield song, shorter


def _slip_links(
    names: _Names, name_of_song: np.ndarray, shared: np.ndarray, similarity: int
) -> Iterator[Link]:
    """Songs with equal `shared` values whose names differ by a typing slip.

    A slip spares either a name's start or its end, so the two spellings lie close together
    when sorted forwards or backwards (sorted neighbourhoods, in two passes).
    """
    numbers = np.array([" ".join(_NUMBER.findall(words)) for words in names.words], object)
    numbering = pd.factorize(numbers, sort=True)[0][name_of_song]
    backwards = [letters[::-1] for letters in names.letters]
    backward_rank = np.argsort(sorted(range(len(backwards)), key=backwards.__getitem__))
    letters, words = names.letters[name_of_song], names.words[name_of_song]
    for rank in (name_of_song, backward_rank[name_of_song]):
        order = np.lexsort((rank, numbering, shared))
        for distance in range(1, _NEIGHBOURS + 1):
            first, second = order[:-distance], order[distance:]
            comparable = (shared[first] == shared[second]) & (numbering[first] == numbering[second])
            first, second = first[comparable], second[comparable]
            if not len(first):
                break
            slips = process.cpdist(
                letters[first], letters[second], scorer=OSA.distance, score_cutoff=_MAX_SLIPS
            )
            close = slips <= _MAX_SLIPS
            for one, other in zip(first[close], second[close], strict=True):
                if _is_mistyped(words[one], words[other], similarity):
                    yield one, other


def _is_mistyped(one: str, other: str, similarity: int) -> bool:
    """Short words, first letters and other scripts must agree: "in C" is not "in D"."""
    if fuzz.ratio(one, other) < similarity or one.count(" ") != other.count(" "):
        return False
    return all(
        word == rival
        or (
            (word + rival).isascii()
            and word[0] == rival[0]
            and max(len(word), len(rival)) >= _SHORTEST_MISTYPED_WORD
            and OSA.distance(word, rival) == 1
        )
        for word, rival in zip(one.split(), other.split(), strict=True)
    )
