"""How much a workspace holds."""

from dataclasses import dataclass

from sqlalchemy import ColumnElement, func, select

from db.base import Base
from db.tables import Clip, Dataset, Experiment, RegressionExperiment, Vote
from mer_core.workspace.annotation.votes import is_counted
from mer_core.workspace.store import Workspace


@dataclass(frozen=True)
class Overview:
    clips: int
    synthetic_clips: int
    votes: int
    datasets: int
    real_datasets: int
    experiments: int


def workspace_overview(workspace: Workspace) -> Overview:
    with workspace.read() as session:

        def count(table: type[Base], *conditions: ColumnElement[bool]) -> int:
            return session.scalar(select(func.count()).select_from(table).where(*conditions)) or 0

        return Overview(
            clips=count(Clip, Clip.sha256.is_not(None)),
            synthetic_clips=count(Clip, Clip.synthetic.is_(True)),
            votes=count(Vote, is_counted()),
            datasets=count(Dataset),
            real_datasets=count(Dataset, Dataset.synthetic.is_(False)),
            experiments=count(Experiment) + count(RegressionExperiment),
        )
