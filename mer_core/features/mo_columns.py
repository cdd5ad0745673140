"""The names and meanings of Mo and Niu's descriptors, in the order that `describe` gives them."""

from itertools import pairwise

from mer_core.analysis.adaptive_descriptors import (
    CEPSTRAL_COEFFICIENTS,
    HISTOGRAM_MOMENTS,
    SUBBAND_EDGES,
)
from mer_core.features.family import Column, Concept

PAPER = "Mo and Niu 2017"

_SUBBANDS = {
    f"subband{number}": f"{low}-{high} Hz"
    for number, (low, high) in enumerate(pairwise(SUBBAND_EDGES), start=1)
}

# Name, label, unit, concept and meaning.
_DESCRIPTORS: tuple[tuple[str, str, str, Concept, str], ...] = (
    ("centroid", "centroid", "1/s", "texture", "the mean rank of the coefficients, by their size"),
    ("rolloff", "rolloff", "dB", "dynamics", "85% of the sum of a second's coefficients"),
    ("bandwidth", "bandwidth", "1/s", "texture", "how many coefficients a second needs"),
    ("contrast", "contrast", "dB", "texture", "how far the first coefficients exceed the last"),
    ("flatness", "flatness", "ratio", "texture", "how alike in size the coefficients are"),
    ("crest", "crest", "dB", "texture", "how far the largest coefficient exceeds the average"),
    ("explained", "share explained", "ratio", "texture", "the coefficients' share of the energy"),
    ("flux", "flux", "ratio", "tone colour", "how much the map changes from one row to the next"),
    *(
        (f"power_{name}", f"power, {band}", "dB", "dynamics", f"the map's power in {band}")
        for name, band in _SUBBANDS.items()
    ),
    *(
        (
            f"histogram_{name}_moment{order}",
            f"histogram moment {order}, {band}",
            "ratio",
            "texture",
            f"how sharply peaked the histogram of the map's levels is in {band}",
        )
        for name, band in _SUBBANDS.items()
        for order in range(1, HISTOGRAM_MOMENTS + 1)
    ),
    *(
        (
            f"cepstrum{order}",
            f"cepstral coefficient {order}",
            "ratio",
            "tone colour",
            f"the ripple of {order / 2:g} cycles across the map's average spectrum",
        )
        for order in range(1, CEPSTRAL_COEFFICIENTS + 1)
    ),
)


def descriptor_columns(prefix: str, title: str, source: str) -> tuple[Column, ...]:
    """`prefix` starts each name, `title` each label, and `source` each meaning."""
    return tuple(
        Column(
            f"{prefix}_{name}",
            f"{title} {label}",
            unit,
            concept,
            "standard",
            "mix",
            f"{source}: {meaning}.",
            PAPER,
        )
        for name, label, unit, concept, meaning in _DESCRIPTORS
    )
