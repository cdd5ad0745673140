"""Cells that list tags or genres, split for a whole column at once."""

import unicodedata
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mer_core.formats.cell_text import split_items

_TAG_SEPARATORS = r"[,;|/\n]"
# A list saved from Python or JSON keeps its brackets and quotation marks.
_WRAPPING = " []'\""


def tag_key(tag: str) -> str:
    """A tag as it is looked up: in lower case, with single spaces."""
    return " ".join(unicodedata.normalize("NFKC", tag).casefold().split()).strip(_WRAPPING)


def tag_lists(cells: pa.Array, owners: np.ndarray) -> pa.ListArray:
    """Each song's distinct tags, sorted. `owners` numbers the song of each cell, from 0."""
    return _gather(pc.split_pattern_regex(cells, _TAG_SEPARATORS), owners, spell=tag_key)


def genre_lists(cells: pa.Array, owners: np.ndarray) -> pa.ListArray:
    """As `tag_lists`, but `Pop/Rock` is one genre, and genres keep their capitals."""
    distinct = cells.dictionary_encode()
    pieces = [split_items(cell.strip("[]")) for cell in distinct.dictionary.to_pylist()]
    lists = pa.array(pieces, pa.list_(pa.string())).take(distinct.indices)
    return _gather(
        lists, owners, spell=lambda genre: genre.strip("'") if genre[0] == "'" else genre
    )


def _gather(lists: pa.Array, owners: np.ndarray, *, spell: Callable[[str], str]) -> pa.ListArray:
    items = lists.flatten().dictionary_encode()
    written = items.dictionary.to_pylist()
    keys = [tag_key(item) for item in written]
    # Of several spellings the first in the alphabet stands, whatever the order of the rows.
    spelling = dict(sorted(zip(keys, map(spell, written), strict=True), reverse=True))
    vocabulary = sorted(set(keys) - {""})
    numbers = {key: number for number, key in enumerate(vocabulary)}
    codes = np.array([numbers.get(key, -1) for key in keys], np.int64)[items.indices.to_numpy()]

    width = max(len(vocabulary), 1)
    songs = owners[pc.list_parent_indices(lists).to_numpy()].astype(np.int64)
    pairs = np.unique((songs * width + codes)[codes >= 0])
    offsets = np.searchsorted(pairs // width, np.arange(owners.max() + 2))
    names = pa.array([spelling[key] for key in vocabulary], pa.string())
    return pa.ListArray.from_arrays(pa.array(offsets, pa.int32()), names.take(pairs % width))
