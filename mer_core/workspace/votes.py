"""Which votes count."""

from collections import defaultdict

from sqlalchemy import ColumnElement, and_, exists, select
from sqlalchemy.orm import Session, aliased

from db.tables import Vote

VOTE = "vote"
UNDO = "undo"


def is_standing() -> ColumnElement[bool]:
    """A vote that no undo retracts."""
    undo = aliased(Vote)
    return and_(Vote.kind == VOTE, ~exists().where(undo.retracts_id == Vote.id))


def standing_labels(session: Session) -> dict[int, list[str]]:
    """Each clip's standing votes, over all campaigns."""
    labels = defaultdict(list)
    for clip_id, label in session.execute(select(Vote.clip_id, Vote.label).where(is_standing())):
        labels[clip_id].append(str(label))
    return labels
