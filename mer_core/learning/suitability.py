"""What a model needs of the features and classes. Cheap, so it is checked before any extraction."""

from collections.abc import Collection

from mer_core.errors import ModelError
from mer_core.quadrants import QUADRANTS

INTENSITY, TIMBRE, RHYTHM = "lu-intensity", "lu-timbre", "lu-rhythm"
_HIERARCHIES = {
    "gmm": (INTENSITY, TIMBRE, RHYTHM),
    "gmm-timbre": (INTENSITY, TIMBRE),
    "gmm-rhythm": (INTENSITY, RHYTHM),
}


def check_suitable(model: str, families: Collection[str], classes: Collection[str]) -> None:
    if model not in _HIERARCHIES:
        return
    if missing := [family for family in _HIERARCHIES[model] if family not in families]:
        raise ModelError(
            f"The hierarchical GMM needs Lu's features, and these lack {', '.join(missing)}. "
            "Choose the feature set lu, or the model gmm-flat, which takes any features."
        )
    if set(classes) != set(QUADRANTS):
        raise ModelError(
            "The hierarchical GMM needs clips of all four quadrants, Q1 to Q4, and no other "
            "class. Choose another dataset, or the model gmm-flat, which takes any classes."
        )
