"""Whether answers are right as often as their probabilities say."""

import numpy as np
import pandas as pd

_BINS = 10


def reliability(probabilities: np.ndarray, truth: np.ndarray) -> pd.DataFrame:
    """Answers in ten bins of the top probability: mean `confidence`, share `right`, `answers`.

    `probabilities` is (clips, classes), or (repeats, clips, classes) to pool the repeats.
    """
    confidence = probabilities.max(axis=-1).ravel()
    right = (probabilities.argmax(axis=-1) == truth).ravel()
    answers = pd.DataFrame({"confidence": confidence, "right": right})
    bins = answers.groupby(np.minimum(confidence * _BINS, _BINS - 1).astype(int))
    return bins.mean().assign(answers=bins.size()).reset_index(drop=True)


def calibration_error(probabilities: np.ndarray, truth: np.ndarray) -> float:
    """Expected calibration error: the mean over answers of their bin's |confidence - right|."""
    table = reliability(probabilities, truth)
    return float(np.average((table["confidence"] - table["right"]).abs(), weights=table["answers"]))
