"""A regression as bytes."""

from dataclasses import asdict

from mer_core.learning.archive import pack, require, unpack
from mer_core.learning.regression.result import Regression, Targets
from mer_core.learning.regression.settings import AXES, RegressionSettings

FORMAT_VERSION = 1


def write_regression(regression: Regression) -> bytes:
    names = ("predictions", "folds", "chosen_components", "component_errors")
    arrays = vars(regression.targets) | {name: getattr(regression, name) for name in names}
    present = {name: array for name, array in arrays.items() if array is not None}
    return pack("regression", FORMAT_VERSION, {"settings": asdict(regression.settings)}, present)


def read_regression(data: bytes) -> Regression:
    source, remedy = "The stored result", "Run the regression again."
    with unpack(data, "regression", FORMAT_VERSION, source=source, remedy=remedy) as stored:
        settings = RegressionSettings(**stored.header["settings"])
        values = stored.numbers("values", None, len(AXES))
        folds = stored.indices("folds", settings.repeats, None, below=settings.folds)
        targets = Targets(
            values,
            stored.indices("songs", len(values), below=folds.shape[1]),
            stored.numbers("times", len(values)) if settings.over_time else None,
        )
        predictions = stored.numbers("predictions", settings.repeats, *values.shape)
        if not stored.holds("component_errors"):
            return Regression(settings, targets, predictions, folds)
        each_fold = (settings.repeats, int(folds.max()) + 1)
        errors = stored.numbers("component_errors", *each_fold, None, len(AXES))
        require(errors.min() >= 0, "component_errors is out of range")
        chosen = stored.indices("chosen_components", *each_fold, len(AXES), below=folds.shape[1])
        return Regression(settings, targets, predictions, folds, chosen, errors)
