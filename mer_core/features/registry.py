"""Every feature family, and the named sets of them."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from mer_core.errors import MerError
from mer_core.features.family import Family
from mer_core.features.joint_modulation import AMSC_AMSV, AMSFM_AMSCM
from mer_core.features.joint_unemphasised import JOINT_UNEMPHASISED
from mer_core.features.panda.families import NOVEL_FAMILIES
from mer_core.features.standard.harmony import HARMONY_FAMILIES
from mer_core.features.standard.perception import PERCEPTION_FAMILIES
from mer_core.features.standard.rhythm import RHYTHM_FAMILY
from mer_core.features.standard.spectrum import SPECTRUM_FAMILIES
from mer_core.features.timbre_modulation import MMFCC, MOSC, MSFM_MSCM
from mer_core.features.timbre_statistics import MUSTD

if TYPE_CHECKING:
    import pandas as pd

_STANDARD = (*SPECTRUM_FAMILIES, *PERCEPTION_FAMILIES, *HARMONY_FAMILIES, RHYTHM_FAMILY)

FAMILIES: dict[str, Family] = {
    family.name: family
    for family in (
        MUSTD,
        MMFCC,
        MOSC,
        MSFM_MSCM,
        AMSC_AMSV,
        AMSFM_AMSCM,
        JOINT_UNEMPHASISED,
        *_STANDARD,
        *NOVEL_FAMILIES,
    )
}

FEATURE_SETS: dict[str, tuple[str, ...]] = {
    "ren": ("mustd", "mmfcc", "amsc-amsv", "amsfm-amscm"),
    "ren-2011": ("mustd", "mmfcc", "mosc", "msfm-mscm"),
    "panda": tuple(family.name for family in (*_STANDARD, *NOVEL_FAMILIES)),
    "panda-baseline": tuple(family.name for family in _STANDARD),
    "panda-novel": tuple(family.name for family in NOVEL_FAMILIES),
}


def resolve_families(spec: str) -> tuple[Family, ...]:
    """The families in a list of sets and families such as `ren, mosc`: in order, each once."""
    requested = [part.strip() for part in spec.split(",") if part.strip()]
    if not requested:
        raise MerError(f"No features were named. {_choices()}")
    names: list[str] = []
    for part in requested:
        key = part.lower()
        if key not in FEATURE_SETS and key not in FAMILIES:
            raise MerError(f"There is no feature set or family called '{part}'. {_choices()}")
        names.extend(FEATURE_SETS.get(key, (key,)))
    return tuple(FAMILIES[name] for name in dict.fromkeys(names))


def column_names(families: Iterable[Family]) -> list[str]:
    return [column.name for family in families for column in family.columns]


def catalogue() -> "pd.DataFrame":
    """A row for each feature, indexed by name, with its `Column` fields and its family."""
    import pandas as pd  # slow to import, and extraction does without it

    rows = [
        {**vars(column), "family": family.name}
        for family in FAMILIES.values()
        for column in family.columns
    ]
    return pd.DataFrame(rows).set_index("name")


def _choices() -> str:
    return (
        f"Choose from the sets {', '.join(FEATURE_SETS)} and the families {', '.join(FAMILIES)}, "
        "joined by commas."
    )
