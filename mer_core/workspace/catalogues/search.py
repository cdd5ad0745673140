"""Finding songs by words of their id, title or artist, in any case and without accents."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc


def search_text(songs: pa.Table) -> pa.Array:
    return _plain(pc.binary_join_element_wise(songs["id"], songs["title"], songs["artist"], " "))


def matching_rows(texts: pa.ChunkedArray, query: str) -> np.ndarray:
    """The rows of a `search_text` that hold every word of the query."""
    rows = np.arange(len(texts))
    for word in _plain(pa.array([query]))[0].as_py().split():
        found = pc.match_substring(texts, word)
        rows, texts = rows[found.to_numpy()], texts.filter(found)
    return rows


def _plain(texts: pa.Array) -> pa.Array:
    return pc.utf8_lower(pc.replace_substring_regex(pc.utf8_normalize(texts, "NFKD"), r"\pM", ""))
