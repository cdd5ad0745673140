"""The one path from training clips to a classifier, shared by evaluation and by saved models."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from mer_core.errors import ModelError
from mer_core.learning.machine import KernelMachine
from mer_core.learning.relieff import ReliefF, best_features
from mer_core.learning.scaling import Scaling, as_numbers
from mer_core.learning.settings import ExperimentSettings
from mer_core.learning.svm import TunedSVM

# The machine grows with the square of this, and so many labels are rarely meant as classes.
MOST_CLASSES = 100


@dataclass(frozen=True, eq=False)
class Examples:
    """Labelled clips that have been checked. `truth` holds positions in `classes`."""

    values: np.ndarray
    truth: np.ndarray
    classes: list[str]
    feature_names: list[str]

    @classmethod
    def check(cls, features: pd.DataFrame, labels: Sequence[str]) -> Self:
        if len(features) != len(labels):
            raise ModelError(
                f"There are {len(features)} rows of features but {len(labels)} labels. "
                "Give one label for each row."
            )
        if any(pd.isna(label) or label == "" for label in labels):
            raise ModelError("Some clips have no label. Label them or leave them out.")
        names = pd.Index([str(name) for name in features.columns])
        if names.has_duplicates:
            raise ModelError(f"Two features are called {names[names.duplicated()][0]}. Rename one.")
        found, truth = np.unique([str(label) for label in labels], return_inverse=True)
        classes = found.tolist()
        _check_classes(classes, truth)
        return cls(as_numbers(features), truth, classes, list(names))


def _check_classes(classes: list[str], truth: np.ndarray) -> None:
    if len(classes) < 2:
        held = f"only {classes[0]}" if classes else "no clips"
        raise ModelError(f"A classifier needs at least two classes, but the dataset holds {held}.")
    if len(classes) > MOST_CLASSES:
        raise ModelError(
            f"The labels form {len(classes)} classes, and the limit is {MOST_CLASSES}. "
            "Check that they are class names, not ids or ratings."
        )
    lone = [name for name, count in zip(classes, np.bincount(truth), strict=True) if count < 2]
    if lone:
        raise ModelError(
            f"Every class needs at least two clips, but there is only one of {', '.join(lone)}. "
            "Add clips or leave the class out."
        )


def feature_weights(values: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """The ReliefF weight of every column, after scaling; 0 for one that does not vary."""
    scaling = Scaling.learn(values)
    weights = np.zeros(values.shape[1])
    weights[scaling.columns] = ReliefF().fit(scaling.apply(values), truth).feature_importances_
    return weights


def fit_classifier(
    values: np.ndarray,
    truth: np.ndarray,
    settings: ExperimentSettings,
    *,
    groups: np.ndarray | None = None,
    weights: np.ndarray | None = None,
) -> tuple[Scaling, KernelMachine]:
    """Impute, scale, select and tune on these clips alone, unless `weights` brings a ranking."""
    scaling = Scaling.learn(values)
    if settings.top is not None and settings.top < len(scaling.columns):
        if weights is None:
            weights = feature_weights(values, truth)
        scaling = scaling.keep(best_features(weights[scaling.columns], settings.top))
    classifier = TunedSVM(random_state=settings.seed).fit(scaling.apply(values), truth, groups)
    return scaling, classifier.machine_
