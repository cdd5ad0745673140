"""Embeddings from a pretrained audio encoder, as a family. They need the `deep` extra."""

import re
from dataclasses import replace
from functools import cache, partial
from typing import TYPE_CHECKING

import numpy as np

from mer_core.analysis.embedding import encoder_width, layer_statistics
from mer_core.analysis.networks import identify_network
from mer_core.features.family import Column, Family

if TYPE_CHECKING:
    from mer_core.analysis.clip import ClipAnalysis

ENCODER_PREFIX = "encoder:"
_STATISTICS = ("mean", "spread")


@cache
def encoder_family(network: str) -> Family:
    """For any audio transformer, by its Hugging Face name or its folder."""
    network, version = identify_network(network)
    family = _family(ENCODER_PREFIX + network, network, encoder_width(network))
    return replace(family, version=version)


def _family(name: str, network: str, width: int) -> Family:
    stem = re.sub(r"[^a-z0-9]+", "_", name.lower()).strip("_")
    columns = tuple(
        Column(
            name=f"{stem}_{statistic}{unit}",
            label=f"{name}, unit {unit}, {statistic}",
            unit="ratio",
            concept="learnt",
            origin="standard",
            signal="mix",
            meaning=f"The {statistic} over time of one unit in the encoder's middle layers.",
            paper="none",
        )
        for statistic in _STATISTICS
        for unit in range(width)
    )
    return Family(name, 1, columns, partial(_embed, network), deep=True)


def _embed(network: str, analysis: "ClipAnalysis") -> np.ndarray:
    excerpts = analysis.levelled.excerpt_analyses
    statistics = [layer_statistics(excerpt.audio, network) for excerpt in excerpts]
    return np.mean(statistics, axis=(0, 1)).ravel()


ENCODER_FAMILIES = (
    _family("whisper-base", "openai/whisper-base", 512),
    _family("whisper-small", "openai/whisper-small", 768),
)
