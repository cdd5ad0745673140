"""The arithmetic that Panda's features share. What is undefined is NaN, with no warning."""

import math

import numpy as np

# A spread this small beside the mean is rounding error: the values are all the same.
NEGLIGIBLE_SPREAD = 1e-9
CLASS_HALF_WIDTH = 0.5  # standard deviations


def ratio(part: float, whole: float) -> float:
    return part / whole if whole else math.nan


def median(values: np.ndarray) -> float:
    """As `np.median` of one or more values, but by a vectorised sort: several times quicker."""
    ordered = np.sort(values)
    if np.isnan(ordered[-1]):
        return math.nan
    return float((ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2)


def six_statistics(values: np.ndarray) -> list[float]:
    """Mean, standard deviation, skewness, kurtosis, maximum and minimum.

    With central moments m_k = Σ (x - mean)^k / n, the middle three are √m_2, m_3 / m_2^1.5
    and m_4 / m_2², which is 3 for a normal distribution.
    """
    if len(values) == 0:
        return [math.nan] * 6
    values = np.asarray(values, dtype=float)
    shares = np.full(len(values), 1 / len(values))
    mean = shares @ values
    deviations = values - mean
    squares = deviations * deviations
    variance = shares @ squares
    spread = [0.0, math.nan, math.nan]
    if math.sqrt(variance) > NEGLIGIBLE_SPREAD * abs(mean):
        skewness = shares @ (squares * deviations) / variance**1.5
        spread = [math.sqrt(variance), skewness, shares @ (squares * squares) / variance**2]
    return [mean, *spread, values.max(), values.min()]


def ornament_statistics(values: np.ndarray, weights: np.ndarray | None = None) -> list[float]:
    """The six statistics as the authors' table has them for ornaments, of which a clip has few.

    Only the mean is weighted (Eq. 12), the deviation is the sample's (n - 1), and a deviation,
    skewness or kurtosis with too few values is 0. The mean and extremes of nothing stay NaN.
    """
    count = len(values)
    mean, deviation, skewness, kurtosis, highest, lowest = six_statistics(values)
    if count and weights is not None:
        mean = weights @ values / weights.sum()
    if count < 2 or deviation == 0:
        return [mean, 0.0, 0.0, 0.0, highest, lowest]
    return [mean, deviation * math.sqrt(count / (count - 1)), skewness, kurtosis, highest, lowest]


def three_classes(values: np.ndarray) -> np.ndarray:
    """0, 1 or 2: half a standard deviation or more below the mean, between, or above (Eq. 4, 5).

    Equal values, which meet both outer conditions, are all in the middle class.
    """
    mean, deviation, *_ = six_statistics(values)
    if deviation == 0:
        return np.ones(len(values), dtype=int)
    margin = CLASS_HALF_WIDTH * deviation
    return 1 + (values >= mean + margin).astype(int) - (values <= mean - margin)


def directions(changes: np.ndarray) -> np.ndarray:
    """0, 1 or 2 for a fall, no change or a rise."""
    return np.sign(changes).astype(int) + 1
