"""A dataset again, with valence and arousal from its clips' mood tags."""

from pathlib import Path

from mer_core.curation.recipe import Recipe
from mer_core.curation.tags import judge_songs
from mer_core.errors import WorkspaceError
from mer_core.formats.catalogue import guess_columns, read_catalogue
from mer_core.formats.lexicon import read_lexicon
from mer_core.quadrants import Rating
from mer_core.workspace.datasets import DatasetInfo, dataset_members, freeze_dataset
from mer_core.workspace.store import Workspace


def freeze_rated(
    workspace: Workspace, source: str, name: str, *, tags: Path, lexicon: Path
) -> tuple[DatasetInfo, int]:
    """The new dataset, and how many of its clips got values. All keep their classes."""
    members = dataset_members(workspace, source)
    songs = read_catalogue(tags, guess_columns(tags, {})).table
    words = read_lexicon(lexicon).places
    judged = judge_songs(
        songs["tags"].combine_chunks(), words, dominant_share=Recipe.dominant_share
    )
    places = judged[["valence", "arousal"]].set_axis(songs["id"].to_pylist()).dropna()
    by_id = {
        clip: Rating(float(valence), float(arousal))
        for clip, valence, arousal in places.itertuples()
    }
    ratings = {
        each.clip.sha256: by_id[each.clip.source_id]
        for each in members
        if each.clip.source_id in by_id
    }
    if not ratings:
        raise WorkspaceError(
            f"No clip of “{source}” has a row in {tags.name} with a tag that {lexicon.name} holds. "
            "`mer tags` shows the ids and tags that are found."
        )
    labels = {each.clip.sha256: each.label for each in members if each.label is not None}
    rules = {"rated_from_tags": source}
    return freeze_dataset(workspace, name, labels, ratings=ratings, rules=rules), len(ratings)
