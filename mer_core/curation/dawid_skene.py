"""Consensus that learns each annotator's habits from the votes (Dawid and Skene 1979)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mer_core.curation.vote_table import VoteTable

# Everybody starts as if they had judged this many clips of each class, with this share right.
PRIOR_VOTES = 5
PRIOR_ACCURACY = 0.7
MOST_ROUNDS = 50
# The mean change in a clip's probabilities at which the fit stops.
TOLERANCE = 1e-3


@dataclass(frozen=True)
class Fit:
    """Both are (clips, labels). `evidence` is log P(the clip's votes | its label)."""

    probability: NDArray[np.float64]
    evidence: NDArray[np.float64]


def dawid_skene(votes: VoteTable) -> Fit:
    """P(clip is c) is proportional to share_c * product over its votes of confusion[who, c, vote].

    Shares and confusion matrices are estimated in turn with these probabilities, starting from
    the clips' vote shares. A vote is weighed by its annotator's record on the other clips alone,
    so that it cannot vouch for itself. Needs at least one vote.
    """
    classes = len(votes.labels)
    counts = votes.counts().T
    belief = counts / counts.sum(axis=0)
    prior = np.full((classes, classes), PRIOR_VOTES * (1 - PRIOR_ACCURACY) / max(classes - 1, 1))
    np.fill_diagonal(prior, PRIOR_VOTES * PRIOR_ACCURACY)
    for _ in range(MOST_ROUNDS):
        evidence = np.array([_evidence(votes, *each) for each in zip(belief, prior, strict=True)])
        shares = belief.sum(axis=1, keepdims=True) + 1
        probability = shares * np.exp(evidence - evidence.max(axis=0))
        probability /= probability.sum(axis=0)
        change = np.abs(probability - belief).sum(axis=0).mean()
        belief = probability
        if change < TOLERANCE:
            break
    return Fit(belief.T, evidence.T)


def _evidence(
    votes: VoteTable, belief: NDArray[np.float64], prior: NDArray[np.float64]
) -> NDArray[np.float64]:
    """For one class, from each clip's probability of it and the prior count of each answer."""
    shape = (len(votes.annotators), len(votes.labels))
    cell = votes.annotator * shape[1] + votes.label
    own = belief[votes.clip]
    answers = np.bincount(cell, own, shape[0] * shape[1]).reshape(shape) + prior
    chance = (answers.ravel()[cell] - own) / (answers.sum(axis=1)[votes.annotator] - own)
    return np.bincount(votes.clip, np.log(chance)).astype(np.float64)
