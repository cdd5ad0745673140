import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def make_table():
    """Noise in which feature `f<k>` is raised by `signal` for the k-th class."""

    def make(sizes=(10, 10, 10, 10), *, features=8, signal=4.0, seed=0):
        random = np.random.default_rng(seed)
        truth = random.permutation(np.repeat(np.arange(len(sizes)), sizes))
        values = random.normal(size=(len(truth), features))
        values[np.arange(len(truth)), truth] += signal
        table = pd.DataFrame(values, columns=[f"f{index}" for index in range(features)])
        return table, [f"Q{label + 1}" for label in truth]

    return make
