"""Spectrogram pictures through a frozen image network, as a family. It needs the `deep` extra."""

import re
from dataclasses import replace
from functools import cache, partial
from typing import TYPE_CHECKING

import numpy as np

from mer_core.analysis.networks import identify_network
from mer_core.analysis.spectrogram_image import embed_images, embedding_width
from mer_core.features.family import Column, Family
from mer_core.features.xie import PAPER

if TYPE_CHECKING:
    from mer_core.analysis.clip import ClipAnalysis

IMAGE_PREFIX = "image:"


@cache
def image_family(network: str) -> Family:
    """For any image network of transformers, by its Hugging Face name or its folder."""
    network, version = identify_network(network)
    family = _family(IMAGE_PREFIX + network, network, embedding_width(network))
    return replace(family, version=version)


def _family(name: str, network: str, width: int) -> Family:
    stem = re.sub(r"[^a-z0-9]+", "_", name.lower()).strip("_")
    columns = tuple(
        Column(
            name=f"{stem}_unit{unit}",
            label=f"{name}, unit {unit}",
            unit="ratio",
            concept="learnt",
            origin="standard",
            signal="mix",
            meaning="One unit of an image network's last layer, averaged over the spectrogram.",
            paper=PAPER,
        )
        for unit in range(width)
    )
    return Family(name, 1, columns, partial(_embed, network), windowed=True, deep=True)


def _embed(network: str, analysis: "ClipAnalysis") -> np.ndarray:
    return embed_images(analysis.plain_spectrogram, network)


IMAGE_FAMILY = _family("xie-image", "microsoft/resnet-50", 2048)
