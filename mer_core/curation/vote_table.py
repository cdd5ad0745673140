"""Votes as arrays, for the statistics that work on many at once."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from mer_core.quadrants import BAD, QUADRANTS, UNCLEAR

ANSWERS = (*QUADRANTS, UNCLEAR, BAD)


@dataclass(frozen=True)
class VoteTable:
    """`clip`, `annotator` and `label` hold each vote's position in the sorted list of that name."""

    clips: list[int]
    annotators: list[int]
    labels: list[str]
    clip: NDArray[np.intp]
    annotator: NDArray[np.intp]
    label: NDArray[np.intp]

    @classmethod
    def of(cls, votes: Sequence[tuple[int, int, str]]) -> Self:
        """From rows of clip id, annotator id and label."""
        clips, clip = np.unique([vote[0] for vote in votes], return_inverse=True)
        annotators, annotator = np.unique([vote[1] for vote in votes], return_inverse=True)
        labels = sorted({vote[2] for vote in votes})
        position = {label: number for number, label in enumerate(labels)}
        label = np.array([position[vote[2]] for vote in votes], dtype=np.intp)
        return cls(clips.tolist(), annotators.tolist(), labels, clip, annotator, label)

    def counts(self) -> NDArray[np.intp]:
        """Votes for each label on each clip: (clips, labels)."""
        shape = (len(self.clips), len(self.labels))
        cells = self.clip * shape[1] + self.label
        return np.bincount(cells, minlength=shape[0] * shape[1]).reshape(shape)

    def counts_by_group(self, groups: Sequence[Collection[str]]) -> NDArray[np.intp]:
        """Votes for each group of labels on each clip: (clips, groups)."""
        member = np.array([[label in group for group in groups] for label in self.labels], np.intp)
        return self.counts() @ member.reshape(len(self.labels), len(groups))
