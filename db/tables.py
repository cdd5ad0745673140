"""Every table of a workspace. A change here needs a migration in `migrations/versions`."""

from datetime import datetime
from typing import Any

from sqlalchemy import ForeignKey, Index, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column

from db.base import Base, Record


class Clip(Record):
    """A piece of audio, identified by the hash of its file; only an id until the audio arrives."""

    __tablename__ = "clips"

    sha256: Mapped[str | None] = mapped_column(unique=True)
    source_id: Mapped[str] = mapped_column(index=True)
    # Relative for audio kept inside the workspace, so that the folder can move.
    path: Mapped[str | None]
    duration: Mapped[float | None]
    source_label: Mapped[str | None]
    title: Mapped[str] = mapped_column(default="")
    artist: Mapped[str] = mapped_column(default="")
    genres: Mapped[list[str]] = mapped_column(default=list)
    tags: Mapped[list[str]] = mapped_column(default=list)
    extra: Mapped[dict[str, Any]] = mapped_column(default=dict)
    synthetic: Mapped[bool] = mapped_column(default=False)


class CollectionClip(Base):
    """A clip came in with the import of this name."""

    __tablename__ = "collection_clips"

    collection: Mapped[str] = mapped_column(primary_key=True)
    clip_id: Mapped[int] = mapped_column(ForeignKey("clips.id"), primary_key=True)


class Campaign(Record):
    __tablename__ = "campaigns"

    name: Mapped[str] = mapped_column(unique=True)
    settings: Mapped[dict[str, Any]] = mapped_column(default=dict)


class CampaignClip(Base):
    __tablename__ = "campaign_clips"
    __table_args__ = (Index(None, "campaign_id", "shuffle"),)

    campaign_id: Mapped[int] = mapped_column(ForeignKey("campaigns.id"), primary_key=True)
    clip_id: Mapped[int] = mapped_column(ForeignKey("clips.id"), primary_key=True)
    # A random number from 0 to 1, which lets an index pick a random clip.
    shuffle: Mapped[float]


class Annotator(Record):
    __tablename__ = "annotators"
    __table_args__ = (UniqueConstraint("campaign_id", "name"),)

    campaign_id: Mapped[int] = mapped_column(ForeignKey("campaigns.id"))
    name: Mapped[str]


class Link(Record):
    """A way into a campaign. Only the hash of its token is kept."""

    __tablename__ = "links"

    campaign_id: Mapped[int] = mapped_column(ForeignKey("campaigns.id"))
    annotator_id: Mapped[int | None] = mapped_column(ForeignKey("annotators.id"), index=True)
    token_hash: Mapped[str] = mapped_column(unique=True)


class Vote(Record):
    """Never changed or deleted: an undo is a new row that names the vote it retracts."""

    __tablename__ = "votes"
    __table_args__ = (Index(None, "campaign_id", "clip_id"),)

    campaign_id: Mapped[int] = mapped_column(ForeignKey("campaigns.id"))
    clip_id: Mapped[int] = mapped_column(ForeignKey("clips.id"), index=True)
    annotator_id: Mapped[int | None] = mapped_column(ForeignKey("annotators.id"), index=True)
    kind: Mapped[str]
    label: Mapped[str | None]
    retracts_id: Mapped[int | None] = mapped_column(ForeignKey("votes.id"), unique=True)


class Assignment(Record):
    """A clip handed to an annotator. The browser knows it by its random ticket alone."""

    __tablename__ = "assignments"
    __table_args__ = (
        Index(None, "annotator_id", "clip_id"),
        Index(None, "annotator_id", "vote_id"),
    )

    ticket: Mapped[str] = mapped_column(unique=True)
    annotator_id: Mapped[int] = mapped_column(ForeignKey("annotators.id"))
    clip_id: Mapped[int] = mapped_column(ForeignKey("clips.id"))
    vote_id: Mapped[int | None] = mapped_column(ForeignKey("votes.id"))


class Dataset(Record):
    """Frozen: neither this row nor its clips ever change."""

    __tablename__ = "datasets"

    name: Mapped[str] = mapped_column(unique=True)
    content_hash: Mapped[str]
    rules: Mapped[dict[str, Any]]
    synthetic: Mapped[bool]


class DatasetClip(Base):
    __tablename__ = "dataset_clips"

    dataset_id: Mapped[int] = mapped_column(ForeignKey("datasets.id"), primary_key=True)
    clip_id: Mapped[int] = mapped_column(ForeignKey("clips.id"), primary_key=True, index=True)
    label: Mapped[str]


class FeatureValues(Base):
    """One family's values for one clip, as little-endian float32."""

    __tablename__ = "feature_values"

    family: Mapped[str] = mapped_column(primary_key=True)
    version: Mapped[int] = mapped_column(primary_key=True)
    clip_id: Mapped[int] = mapped_column(ForeignKey("clips.id"), primary_key=True)
    packed: Mapped[bytes]


class Experiment(Record):
    __tablename__ = "experiments"

    dataset_id: Mapped[int] = mapped_column(ForeignKey("datasets.id"))
    features: Mapped[str]
    family_versions: Mapped[dict[str, Any]]
    settings: Mapped[dict[str, Any]]
    f1: Mapped[float]
    f1_std: Mapped[float]
    chance: Mapped[float]
    # Every out-of-fold prediction, for the dataset's clips in the order of their hashes.
    evaluation: Mapped[bytes] = mapped_column(deferred=True)


class Job(Record):
    __tablename__ = "jobs"

    kind: Mapped[str]
    title: Mapped[str]
    arguments: Mapped[dict[str, Any]]
    state: Mapped[str]
    process_id: Mapped[int | None]
    process_started: Mapped[float | None]
    stage: Mapped[str] = mapped_column(default="Starting")
    stage_started_at: Mapped[datetime | None]
    done: Mapped[int] = mapped_column(default=0)
    total: Mapped[int] = mapped_column(default=0)
    outcome: Mapped[dict[str, Any]] = mapped_column(default=dict)
