"""Names for annotators that can be published."""

import hmac
import re
import secrets
from collections.abc import Callable, Mapping

from sqlalchemy import select
from sqlalchemy.orm import Session

from db.tables import Annotator, Preference

_KEY = "pseudonym_key"
_DIGITS = 12
# Shorter names, such as `A` or `7`, are ordinary words in a comment.
_SHORTEST_NAME_IN_TEXT = 3


def pseudonyms(session: Session, campaign_id: int) -> dict[int, str]:
    """Within a write. By annotator id, and made from it and a secret: never from the name."""
    key = session.get(Preference, _KEY)
    if key is None:
        key = Preference(name=_KEY, value=secrets.token_hex(32))
        session.add(key)
    return {
        each: "P-" + hmac.digest(key.value.encode(), b"%d" % each, "sha256").hex()[:_DIGITS]
        for each in session.scalars(select(Annotator.id).filter_by(campaign_id=campaign_id))
    }


def name_hider(replacements: Mapping[str, str]) -> Callable[[str], str]:
    """A function that replaces these names in free text, as whole words in any letter case."""
    hidden = {
        name.lower(): pseudonym
        for name, pseudonym in replacements.items()
        if len(name) >= _SHORTEST_NAME_IN_TEXT
    }
    if not hidden:
        return str
    longest_first = "|".join(map(re.escape, sorted(hidden, key=len, reverse=True)))
    names = re.compile(rf"(?<!\w)(?:{longest_first})(?!\w)", re.IGNORECASE)
    return lambda text: names.sub(lambda found: hidden.get(found.group().lower(), "[name]"), text)
