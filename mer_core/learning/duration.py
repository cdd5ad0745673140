"""About how long an evaluation takes. Cheap to import, for forms."""

from mer_core.learning.settings import AUTO, SVM, ExperimentSettings

# Seconds of one core for a fold of 900 clips. Time grows with about the square of the clips.
_CLIPS = 900
_TUNING = 0.1
_OTHER_MODEL = 0.5
_EACH_TOP = 0.025
_AUTO = 0.15
_RANKING_EACH_FEATURE = 4e-5
_LEAST = 0.02


def evaluation_seconds(clips: int, features: int, settings: ExperimentSettings) -> float:
    """Seconds of one core, good to a factor of about two."""
    tops = [top for top in settings.tops if top is not None]
    tunings = (settings.top is None) + bool(tops)
    rankings = 1 if settings.protocol == "paper" or not tops else 3
    fold = (
        tunings * (_TUNING if settings.model == SVM else _OTHER_MODEL)
        + len(tops) * _EACH_TOP
        + (AUTO in tops) * _AUTO
        + rankings * features * _RANKING_EACH_FEATURE
    )
    return settings.repeats * settings.folds * (tunings * _LEAST + fold * (clips / _CLIPS) ** 2)
