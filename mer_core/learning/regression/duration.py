"""About how long a regression takes. Cheap to import, for forms."""

from mer_core.learning.regression.settings import BLSTM, RegressionSettings

# Seconds of one core for a fold: at least, and for each value of the features.
_LEAST = {"pls": 0.01, "pcr": 0.03, "network": 0.2, "kernel": 0.03, BLSTM: 3.0}
_EACH_VALUE = {"pls": 5e-8, "pcr": 6e-8, "network": 6e-8, "kernel": 5e-8, BLSTM: 0.0}
_BLSTM_EACH_FRAME = 2e-3


def regression_seconds(*, frames: float, values: int, settings: RegressionSettings) -> float:
    """Seconds of one core, good to a factor of about two. Only the BLSTM counts `frames`."""
    fold = _LEAST[settings.model] + values * _EACH_VALUE[settings.model]
    if settings.over_time:
        fold += frames * _BLSTM_EACH_FRAME
    return settings.repeats * settings.folds * fold
