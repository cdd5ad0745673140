"""The demo's catalogue: its pieces with made-up mood tags, placed without a lexicon."""

from mer_core.curation.recipe import Recipe
from mer_core.progress import Progress
from mer_core.quadrants import QUADRANTS
from mer_core.workspace.catalogues import creating, records, running, tagging
from mer_core.workspace.store import Workspace

_WORDS = {code: tuple(quadrant.words.split(", ")) for code, quadrant in QUADRANTS.items()}
# How far from the centre a quadrant's three words lie: valence, arousal.
_REACHES = ((0.7, 0.35), (0.5, 0.7), (0.3, 0.5))


def demo_tags(index: int, quadrant: str) -> tuple[str, ...]:
    """Its quadrant's words, but a few pieces get too few or a mix, for the filters to drop."""
    if index % 13 == 5:
        return _WORDS[quadrant][:2]
    if index % 13 == 8:
        return tuple(words[0] for words in _WORDS.values())
    return _WORDS[quadrant]


def make_demo_catalogue(workspace: Workspace, collection: str, *, progress: Progress) -> None:
    name = f"{collection} catalogue"
    if name not in [catalogue.name for catalogue in records.list_catalogues(workspace)]:
        creating.create_from_collection(workspace, name, collection, progress=progress)
    places = {
        word: (quadrant.valence * valence, quadrant.arousal * arousal)
        for code, quadrant in QUADRANTS.items()
        for word, (valence, arousal) in zip(_WORDS[code], _REACHES, strict=True)
    }
    tagging.override_tags(workspace, name, places)
    records.set_recipe(workspace, name, Recipe(candidates=28))
    running.run_funnel(workspace, name, progress=progress)
