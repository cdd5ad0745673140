"""From labels as people write them to classes."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

from mer_core.quadrants import QUADRANTS, parse_quadrant

_PUNCTUATION_AFTER_CODE = re.compile(r"(?<=\d)(?:[.,]0+$|[\s_:()–-]+)|\)$")


def class_names(labels: Iterable[str], *, quadrant_column: bool = False) -> dict[str, str]:
    """The class of each label that is not blank.

    The set as a whole decides: `happy` is Q1 among `tense` and `sad`, but stays `happy` beside
    `angry`. Bare numbers alone are quadrants only when all four are present, or when they are
    from a column headed as quadrants.
    Labels that differ only in case or spacing take their commonest spelling.
    """
    counts = Counter(label for label in labels if label.strip())
    tidy = {label: " ".join(unicodedata.normalize("NFC", label).split()) for label in counts}
    codes = {
        label: code
        for label, text in tidy.items()
        if (code := parse_quadrant(_PUNCTUATION_AFTER_CODE.sub(" ", text)))
    }
    named = quadrant_column or any(letter.isalpha() for text in tidy.values() for letter in text)
    if len(codes) == len(tidy) and (named or set(codes.values()) == set(QUADRANTS)):
        return codes
    spellings: dict[str, str] = {}
    for label in sorted(counts, key=lambda label: (-counts[label], tidy[label])):
        spellings.setdefault(tidy[label].casefold(), tidy[label])
    return {label: spellings[text.casefold()] for label, text in tidy.items()}
