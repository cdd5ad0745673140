"""A rated dataset again, with the squares of Xie's 3 by 3 grid as its classes."""

from collections import Counter

from mer_core.errors import WorkspaceError
from mer_core.learning.grid import grid_labels
from mer_core.workspace.datasets import DatasetInfo, dataset_members, freeze_dataset
from mer_core.workspace.store import Workspace

# A smaller class would cut the number of folds for all the others.
_SMALLEST_SHARE = 0.01


def freeze_grid(workspace: Workspace, source: str, name: str) -> DatasetInfo:
    """The clips of a nearly empty square keep their ratings, and get no class."""
    ratings = {
        member.clip.sha256: rating
        for member in dataset_members(workspace, source)
        if (rating := member.rating) and rating.valence is not None and rating.arousal is not None
    }
    if not ratings:
        raise WorkspaceError(
            f"Dataset “{source}” has no valence and arousal values to put on a grid. "
            "Choose a dataset that has them."
        )
    squares = grid_labels(
        [each.valence or 0.0 for each in ratings.values()],
        [each.arousal or 0.0 for each in ratings.values()],
    )
    sizes, least = Counter(squares), max(2, _SMALLEST_SHARE * len(squares))
    labels = {key: each for key, each in zip(ratings, squares, strict=True) if sizes[each] >= least}
    return freeze_dataset(workspace, name, labels, ratings=ratings, rules={"grid_of": source})
