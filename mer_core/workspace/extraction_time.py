"""About how long the extraction that a dataset lacks will take."""

from collections.abc import Sequence

from joblib import effective_n_jobs
from sqlalchemy import func, select

from db.tables import Clip, DatasetClip, FeatureValues
from mer_core.features.encoder import ENCODER_PREFIX
from mer_core.features.family import Family
from mer_core.features.registry import FEATURE_SETS
from mer_core.features.spectrogram_image import IMAGE_PREFIX
from mer_core.parallel import ALL_CORES
from mer_core.workspace.datasets import dataset_row
from mer_core.workspace.store import Workspace

_START_SECONDS = 3.0
_CLIP_SECONDS = 30.0

# Seconds of one core for such a clip. These families share most of their work, so it counts once.
_SHARED_COSTS = {
    FEATURE_SETS["default"]: 0.65,
    FEATURE_SETS["panda-novel"]: 0.9,
    FEATURE_SETS["lu"]: 0.03,
    FEATURE_SETS["xie"]: 0.21,
    (*FEATURE_SETS["mo"], "mo-frames"): 0.65,
}
# For each other family, by the start of its name.
_OWN_COSTS = {
    "mo-": 0.07,
    "xie-image": 0.28,
    IMAGE_PREFIX: 0.28,
    "whisper-base": 0.55,
    "whisper-small": 1.7,
    ENCODER_PREFIX: 1.7,
}
_USUAL_COST = 0.04


def preparation_seconds(
    workspace: Workspace, dataset: str, families: Sequence[Family], *, classified_only: bool
) -> float:
    """Starting a job, and extracting on all cores what is not stored."""
    work: dict[tuple[str, ...], float] = {}
    with workspace.read() as session:
        audio = (
            select(func.sum(Clip.duration))
            .join(DatasetClip, DatasetClip.clip_id == Clip.id)
            .where(DatasetClip.dataset_id == dataset_row(session, dataset).id)
        )
        if classified_only:
            audio = audio.where(DatasetClip.label.is_not(None))
        for family in families:
            stored = select(FeatureValues.clip_id).filter_by(
                family=family.name, version=family.version
            )
            lacking = session.scalar(audio.where(Clip.id.not_in(stored))) or 0
            sharers, cost = _cost(family.name)
            work[sharers] = max(work.get(sharers, 0), cost * lacking / _CLIP_SECONDS)
    return _START_SECONDS + sum(work.values()) / effective_n_jobs(ALL_CORES)


def _cost(name: str) -> tuple[tuple[str, ...], float]:
    """The families that share this one's work, and what it costs."""
    for sharers, cost in _SHARED_COSTS.items():
        if name in sharers:
            return sharers, cost
    costs = (cost for start, cost in _OWN_COSTS.items() if name.startswith(start))
    return (name,), next(costs, _USUAL_COST)
