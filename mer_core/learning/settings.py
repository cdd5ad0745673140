"""What a user chooses for an experiment. Cheap to import: forms and `--help` read it."""

from dataclasses import dataclass

from mer_core.errors import ModelError

PROTOCOLS = {
    "strict": "Everything is learnt inside each training fold, so test clips are truly unseen.",
    "artist": "As strict, and no artist is in both training and test.",
    "paper": "Features are ranked once on all clips, as the 4Q authors did. Optimistic.",
}

MODELS = {
    "svm": "Support vector machine with an RBF kernel, tuned on the training clips.",
}

_LARGEST_SEED = 2**32 - 1


@dataclass(frozen=True)
class ExperimentSettings:
    """`top` keeps that many of the features ranked best by ReliefF; None keeps them all."""

    model: str = "svm"
    protocol: str = "strict"
    repeats: int = 3
    folds: int = 10
    top: int | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        _check_choice("model", self.model, MODELS)
        _check_choice("protocol", self.protocol, PROTOCOLS)
        _check_whole("number of repeats", self.repeats, least=1)
        _check_whole("number of folds", self.folds, least=2)
        if self.top is not None:
            _check_whole("number of top features", self.top, least=1)
        _check_whole("seed", self.seed, least=0)
        if self.seed > _LARGEST_SEED:
            raise ModelError(f"The seed must be at most {_LARGEST_SEED}, not {self.seed}.")


def _check_choice(what: str, value: object, choices: dict[str, str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ModelError(f"There is no {what} called {value!r}. Choose from: {', '.join(choices)}.")


def _check_whole(what: str, value: object, *, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, int) or value < least:
        raise ModelError(f"The {what} must be a whole number of at least {least}, not {value!r}.")
