"""The demo: synthetic pieces taken through the whole loop, so that every page has content."""

import numpy as np
import soundfile

from mer_core.audio.demo import DEMO_SIZE, demo_piece
from mer_core.formats.collection import Collection, Entry
from mer_core.learning.regression.settings import RegressionSettings
from mer_core.learning.settings import ExperimentSettings
from mer_core.progress import Progress, no_progress
from mer_core.quadrants import QUADRANTS, Rating
from mer_core.workspace.datasets import freeze_dataset
from mer_core.workspace.demo_campaign import simulate_campaign
from mer_core.workspace.demo_catalogue import demo_tags, make_demo_catalogue
from mer_core.workspace.experiments import run_experiment
from mer_core.workspace.extraction import extract_dataset
from mer_core.workspace.importing import SYNTHETIC_COLUMN, import_collection
from mer_core.workspace.inspection import INSPECTED_FEATURES
from mer_core.workspace.regressions import run_regression
from mer_core.workspace.store import Workspace

DEMO_NAME = "Synthetic demo"
_DISTANCES_FROM_NEUTRAL = (0.15, 0.85)


def make_demo(workspace: Workspace, *, progress: Progress = no_progress) -> None:
    with workspace.scratch_folder() as folder:
        entries = []
        for index in range(DEMO_SIZE):
            progress("Composing", index, DEMO_SIZE)
            piece = demo_piece(index)
            path = folder / f"demo-{index + 1:02}.flac"
            soundfile.write(path, piece.audio.samples, piece.audio.sample_rate)
            entries.append(
                Entry(
                    path=path,
                    file=path.name,
                    source_id=path.stem,
                    label=piece.quadrant,
                    rating=_invented_rating(index, piece.quadrant),
                    title=piece.title,
                    artist=piece.ensemble,
                    genres=(piece.genre,),
                    tags=demo_tags(index, piece.quadrant),
                    extra={SYNTHETIC_COLUMN: "yes"},
                )
            )
        collection = Collection("synthetic pieces", entries, [], [])
        report = import_collection(
            workspace, collection, name=DEMO_NAME, keep_copy=True, progress=progress
        )
    freeze_dataset(workspace, DEMO_NAME, report.labels, ratings=report.ratings)
    simulate_campaign(workspace, DEMO_NAME, progress=progress)
    make_demo_catalogue(workspace, DEMO_NAME, progress=progress)
    extract_dataset(workspace, DEMO_NAME, INSPECTED_FEATURES, progress=progress)
    run_regression(workspace, DEMO_NAME, "ren", RegressionSettings(), progress=progress)
    settings = ExperimentSettings(repeats=1, folds=5)
    run_experiment(workspace, DEMO_NAME, "ren", settings, progress=progress)


def _invented_rating(index: int, code: str) -> Rating:
    """A random place within the piece's quadrant."""
    across, upward = np.random.default_rng(index).uniform(*_DISTANCES_FROM_NEUTRAL, 2).round(2)
    quadrant = QUADRANTS[code]
    return Rating(quadrant.valence * float(across), quadrant.arousal * float(upward))
