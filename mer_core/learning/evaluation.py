"""Score a classifier by cross-validation, and keep every out-of-fold prediction."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Self

import numpy as np
import pandas as pd

from mer_core.errors import ModelError
from mer_core.learning.archive import pack, unpack
from mer_core.learning.scores import count_confusions, macro_f1, precision_recall_f1
from mer_core.learning.settings import ExperimentSettings
from mer_core.progress import Progress, no_progress

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Evaluation:
    """Clips are in the order of the input, and classes are given as positions in `classes`."""

    settings: ExperimentSettings
    classes: list[str]
    feature_names: list[str]
    truth: np.ndarray  # (clips,)
    probabilities: np.ndarray  # (repeats, clips, classes)
    folds: np.ndarray  # (repeats, clips): the fold in which each clip was tested
    weights: np.ndarray  # (features,): ReliefF on all clips

    @property
    def predictions(self) -> np.ndarray:
        """Shape (repeats, clips)."""
        return self.probabilities.argmax(axis=2)

    @property
    def f1(self) -> float:
        """Macro F1 of each repeat's predictions for all clips, averaged over repeats."""
        return float(np.mean([macro_f1(self.truth, repeat) for repeat in self.predictions]))

    @property
    def f1_std(self) -> float:
        """Sample standard deviation of macro F1 over the test folds of all repeats."""
        scores = [
            macro_f1(self.truth[folds == fold], predicted[folds == fold])
            for predicted, folds in zip(self.predictions, self.folds, strict=True)
            for fold in np.unique(folds)
        ]
        return float(np.std(scores, ddof=1))

    @property
    def accuracy(self) -> float:
        return float((self.predictions == self.truth).mean())

    @property
    def chance(self) -> float:
        """Macro F1 of the best blind guess, which names each class as often as it occurs."""
        return 1 / len(self.classes)

    @property
    def optimistic(self) -> bool:
        return self.settings.protocol == "paper"

    @property
    def confusion(self) -> np.ndarray:
        """Counts averaged over repeats, shape (true class, predicted class)."""
        return np.mean(self._confusions(), axis=0)

    def per_class(self) -> pd.DataFrame:
        """Precision, recall and F1, each averaged over repeats, and the number of clips."""
        scores = np.mean([precision_recall_f1(counts) for counts in self._confusions()], axis=0)
        table = pd.DataFrame(
            scores.T, pd.Index(self.classes, name="class"), ["precision", "recall", "f1"]
        )
        return table.assign(clips=np.bincount(self.truth, minlength=len(self.classes)))

    def ranking(self) -> pd.Series:
        """ReliefF weights by feature name, highest first."""
        weights = pd.Series(self.weights, index=self.feature_names, name="weight")
        return weights.sort_values(ascending=False, kind="stable")

    def cell(self, true: str, predicted: str) -> pd.DataFrame:
        """The clips in one cell of the confusion matrix, most confident first.

        `row` is the clip's position in the input, `share` the share of repeats in which it fell
        in the cell, and `confidence` the mean probability of `predicted` in those repeats.
        """
        column = self._position(predicted)
        fell = (self.predictions == column) & (self.truth == self._position(true))
        rows = np.flatnonzero(fell.any(axis=0))
        fell = fell[:, rows]
        confidence = self.probabilities[:, rows, column].mean(axis=0, where=fell)
        table = pd.DataFrame({"row": rows, "share": fell.mean(axis=0), "confidence": confidence})
        return table.sort_values("confidence", ascending=False, kind="stable", ignore_index=True)

    def to_bytes(self) -> bytes:
        header = {
            "settings": asdict(self.settings),
            "classes": self.classes,
            "feature_names": self.feature_names,
        }
        names = ("truth", "probabilities", "folds", "weights")
        return pack(
            "evaluation", FORMAT_VERSION, header, {name: getattr(self, name) for name in names}
        )

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        source, remedy = "The stored result", "Run the experiment again."
        with unpack(data, "evaluation", FORMAT_VERSION, source=source, remedy=remedy) as stored:
            settings = ExperimentSettings(**stored.header["settings"])
            classes = stored.names("classes", least=2)
            feature_names = stored.names("feature_names", least=1)
            truth = stored.indices("truth", None, below=len(classes))
            return cls(
                settings,
                classes,
                feature_names,
                truth,
                stored.numbers("probabilities", settings.repeats, len(truth), len(classes)),
                stored.indices("folds", settings.repeats, len(truth), below=settings.folds),
                stored.numbers("weights", len(feature_names)),
            )

    def _confusions(self) -> list[np.ndarray]:
        return [count_confusions(self.truth, row, len(self.classes)) for row in self.predictions]

    def _position(self, label: str) -> int:
        if label not in self.classes:
            raise ModelError(f"There is no class {label}. Choose from: {', '.join(self.classes)}.")
        return self.classes.index(label)


def evaluate(
    features: pd.DataFrame,
    labels: Sequence[str],
    settings: ExperimentSettings,
    *,
    artists: Sequence[str] | None = None,
    jobs: int = 1,
    progress: Progress = no_progress,
) -> Evaluation:
    """Cross-validate on `features` (one row a clip, NaN where undefined), `jobs` folds at once."""
    # Imported here, so that a page can show a stored result without loading scikit-learn.
    from mer_core.learning.protocols import cross_validate
    from mer_core.learning.training import Examples

    examples = Examples.check(features, labels)
    probabilities, folds, weights = cross_validate(
        examples, settings, artists=artists, jobs=jobs, progress=progress
    )
    return Evaluation(
        settings,
        examples.classes,
        examples.feature_names,
        examples.truth,
        probabilities,
        folds,
        weights,
    )
