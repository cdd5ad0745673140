"""Repeated cross-validation under each protocol."""

from collections.abc import Sequence

import numpy as np
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from mer_core.errors import ModelError
from mer_core.learning.folds import artist_groups, artist_key, draw_folds, units_per_class
from mer_core.learning.settings import ExperimentSettings
from mer_core.learning.training import Examples, feature_weights, fit_classifier
from mer_core.progress import Progress

_STAGE = "Training and testing"


def cross_validate(
    examples: Examples,
    settings: ExperimentSettings,
    *,
    artists: Sequence[str] | None,
    jobs: int,
    progress: Progress,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Out-of-fold probabilities, the folds, and the features' weights on all clips."""
    values, truth = examples.values, examples.truth
    groups = _checked_groups(examples, artists) if settings.protocol == "artist" else None
    folds = _repeated_folds(truth, groups, settings)
    tests = [(repeat, row == fold) for repeat, row in enumerate(folds) for fold in np.unique(row)]
    progress(_STAGE, 0, len(tests))
    weights = feature_weights(values, truth)

    def predict(test: np.ndarray) -> np.ndarray:
        scaling, machine = fit_classifier(
            values[~test],
            truth[~test],
            settings,
            groups=None if groups is None else groups[~test],
            weights=weights if settings.protocol == "paper" else None,
        )
        return machine.probabilities(scaling.apply(values[test]))

    probabilities = np.empty((*folds.shape, len(examples.classes)))
    # The solver and ReliefF release the interpreter lock, so threads need no copies or start-up.
    workers = Parallel(n_jobs=jobs, prefer="threads", return_as="generator")
    with threadpool_limits(1):
        for index, result in enumerate(workers(delayed(predict)(test) for _, test in tests)):
            probabilities[tests[index]] = result
            progress(_STAGE, index + 1, len(tests))
    return probabilities, folds, weights


def _checked_groups(examples: Examples, artists: Sequence[str] | None) -> np.ndarray:
    if artists is None or not any(artist_key(artist) for artist in artists):
        raise ModelError(
            "The artist protocol needs artists, but no clip has one. "
            "Import the clips with their artists, or choose the strict protocol."
        )
    if len(artists) != len(examples.truth):
        raise ModelError(
            f"There are {len(examples.truth)} clips but {len(artists)} artists. "
            "Give one for each clip, empty where it is unknown."
        )
    groups = artist_groups(artists)
    counts = units_per_class(examples.truth, groups)
    lone = [name for name, count in zip(examples.classes, counts, strict=True) if count < 2]
    if lone:
        raise ModelError(
            "The artist protocol needs at least two artists in every class, but there is only one "
            f"in {', '.join(lone)}. Add clips by other artists, or choose the strict protocol."
        )
    return groups


def _repeated_folds(
    truth: np.ndarray, groups: np.ndarray | None, settings: ExperimentSettings
) -> np.ndarray:
    # RandomState's stream is frozen, so stored experiments stay comparable after an upgrade.
    random = np.random.RandomState(settings.seed)
    repeats = []
    for _ in range(settings.repeats):
        folds = draw_folds(truth, groups=groups, most=settings.folds, random=random)
        if folds is None:
            raise ModelError(
                "There are too few artists to leave every class in every training fold. "
                "Add clips by other artists, or choose the strict protocol."
            )
        repeats.append(folds)
    return np.array(repeats)
