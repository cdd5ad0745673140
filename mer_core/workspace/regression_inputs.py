"""What a regression reads from a dataset: its ratings, and its clips' windows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np
from sqlalchemy import and_, func, or_, select

from db.tables import DatasetClip
from mer_core.errors import WorkspaceError
from mer_core.learning.regression.frames import frames_heard
from mer_core.learning.regression.result import Targets
from mer_core.learning.regression.settings import AXES, FRAME_SECONDS
from mer_core.learning.regression.windows import Windows
from mer_core.workspace.clips import ClipInfo
from mer_core.workspace.datasets import Member, dataset_members, dataset_row
from mer_core.workspace.extraction import stored_windows
from mer_core.workspace.feature_choice import FeatureChoice
from mer_core.workspace.store import Workspace

# With less of a curve inside its clip, the two were hardly made for each other.
_LEAST_SHARE_HEARD = 0.75


@dataclass(frozen=True)
class RatedClips:
    """How many of a dataset's clips have valence and arousal at all, and how many have curves."""

    values: int
    curves: int


def count_rated(workspace: Workspace, dataset: str) -> RatedClips:
    has_curve = DatasetClip.curve.is_not(None)
    has_values = and_(DatasetClip.valence.is_not(None), DatasetClip.arousal.is_not(None))
    with workspace.read() as session:
        query = select(
            func.count().filter(or_(has_values, has_curve)), func.count().filter(has_curve)
        ).where(DatasetClip.dataset_id == dataset_row(session, dataset).id)
        return RatedClips(*session.execute(query).one())


def rated_members(workspace: Workspace, dataset: str, *, over_time: bool) -> list[Member]:
    """The songs of a regression, in its order. There is at least one."""
    members = [
        member
        for member in dataset_members(workspace, dataset)
        if (rating := member.rating)
        and (rating.curve or (not over_time and None not in (rating.valence, rating.arousal)))
    ]
    if members:
        return members
    if over_time:
        raise WorkspaceError(
            f"Dataset “{dataset}” has no valence and arousal over time, which the BLSTM learns "
            "from. Choose a dataset with curves, such as emoMusic, or another model."
        )
    raise WorkspaceError(
        f"Dataset “{dataset}” has no clip with both valence and arousal. Import a table with the "
        "columns file, valence and arousal: mer import PATH --labels TABLE --dataset NAME."
    )


def song_targets(members: Sequence[Member]) -> Targets:
    """A clip that is rated only over time has the mean of its curve."""
    values = [[_song_value(member, axis) for axis in AXES] for member in members]
    return Targets(np.array(values, dtype=np.float64), np.arange(len(members)))


def curve_targets(members: Sequence[Member], frames: Sequence[int]) -> Targets:
    """The moments that lie within each clip's number of `frames`."""
    curves = []
    for member, count in zip(members, frames, strict=True):
        curve = np.array([_curve(member)[name] for name in ("times", *AXES)], dtype=np.float64).T
        heard = frames_heard(curve[:, 0]) < count
        if heard.mean() < _LEAST_SHARE_HEARD:
            raise WorkspaceError(
                f"The ratings of {member.clip.name} run to {curve[-1, 0]:g} s, but its audio ends "
                f"at about {count * FRAME_SECONDS:g} s. Times count from the start of the clip: "
                "import the audio that was rated."
            )
        curves.append(curve[heard])
    points = np.concatenate(curves)
    songs = np.repeat(np.arange(len(curves)), [len(curve) for curve in curves])
    return Targets(points[:, 1:], songs, points[:, 0])


def read_windows(workspace: Workspace, clips: Sequence[ClipInfo], choice: FeatureChoice) -> Windows:
    """The first windowed family sets the windows. One that has others is averaged for each clip."""
    blocks: list[list[np.ndarray]] = []
    steady = []
    for family in choice.families:
        songs = stored_windows(workspace, clips, family) if family.windowed else None
        if songs and (not blocks or list(map(len, songs)) == list(map(len, blocks[0]))):
            blocks.append(songs)
        else:
            steady.append(family)
    values = None
    if steady or choice.tables:
        table = replace(choice, families=tuple(steady)).stored(workspace, clips)
        values = table.to_numpy(np.float32)
        if not blocks:
            return Windows.of_songs(values)
    return Windows.of_windows([np.hstack(song) for song in zip(*blocks, strict=True)], values)


def _song_value(member: Member, axis: str) -> float:
    value = getattr(member.rating, axis)
    return fmean(_curve(member)[axis]) if value is None else value


def _curve(member: Member) -> dict[str, list[float]]:
    assert member.rating is not None
    assert member.rating.curve is not None
    return member.rating.curve
