"""Folds that keep groups whole: the windows of a song, or the songs of an artist."""

import numpy as np

INNER_FOLDS = 5


def group_folds(groups: np.ndarray, *, most: int, random: np.random.RandomState) -> np.ndarray:
    """One fold number for each entry of `groups`: up to `most` folds, none of them empty.

    Groups are shuffled, then dealt from the largest down, each to the fold that holds least.
    The result does not depend on the release of scikit-learn, so stored folds stay comparable.
    """
    _, numbers, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    shuffled = random.permutation(len(sizes))
    loads = np.zeros(min(most, len(sizes)), dtype=np.int64)
    folds = np.empty(len(sizes), dtype=np.int64)
    for group in shuffled[np.argsort(-sizes[shuffled], kind="stable")]:
        folds[group] = loads.argmin()
        loads[folds[group]] += sizes[group]
    return folds[numbers]


def inner_folds(groups: np.ndarray, seed: int) -> np.ndarray:
    """Shape (folds, entries): true where a fold holds an entry out. No folds for a lone group."""
    folds = group_folds(groups, most=INNER_FOLDS, random=np.random.RandomState(seed))
    count = folds.max() + 1
    return folds == np.arange(count if count > 1 else 0)[:, None]
