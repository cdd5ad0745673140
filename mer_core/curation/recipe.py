"""The choices that make candidates of a catalogue. The defaults are Panda et al.'s (2018, 3.1)."""

from dataclasses import dataclass

from mer_core.errors import MerError


@dataclass(frozen=True)
class Recipe:
    """`similarity` is how alike, in percent, two names must be to count as one song.

    With `replace_flagged`, a candidate whose audio is flagged gives its place to the next.
    """

    dominant_share: float = 0.5
    least_tags: int = 3
    genre_required: bool = True
    drop_duplicates: bool = True
    similarity: int = 90
    audio_required: bool = False
    candidates: int = 2200
    per_artist: int | None = None
    seed: int = 0
    replace_flagged: bool = False

    def __post_init__(self) -> None:
        for valid, remedy in (
            (0 <= self.dominant_share <= 1, "The dominant share runs from 0 to 1."),
            (self.least_tags >= 0, "The least number of tags cannot be negative."),
            (50 <= self.similarity <= 100, "The similarity of duplicates runs from 50 to 100."),
            (self.candidates >= 4, "Ask for at least 4 candidates, one for each quadrant."),
            (
                self.per_artist is None or self.per_artist >= 1,
                "Allow each artist at least one song, or set no cap.",
            ),
        ):
            if not valid:
                raise MerError(f"The catalogue's choices are not valid. {remedy}")
