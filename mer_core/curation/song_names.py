"""Artists and titles reduced to the words that tell one song from another."""

import re
import unicodedata
from functools import cache

AND = " and "

_SPELT_OUT = {
    **dict.fromkeys("'`\u2018\u2019\u02bc", ""),
    **dict.fromkeys("&+", AND),
    **dict.fromkeys("#♯", " sharp "),
    **{"♭": " flat ", "ø": "o", "ł": "l", "đ": "d", "ð": "d", "þ": "th", "æ": "ae", "œ": "oe"},
    "\N{LATIN SMALL LETTER DOTLESS I}": "i",
}
_NUMBER_WORDS = ("one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
_ROMAN_UNITS = ("", "i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix")
_SYNONYMS = {
    **{word: str(number) for number, word in enumerate(_NUMBER_WORDS, start=1)},
    **{"x" * (number // 10) + _ROMAN_UNITS[number % 10]: str(number) for number in range(1, 40)},
    **{"pt": "part", "vol": "volume", "mvt": "movement", "n": "and"},
}
_NAMELESS_ARTIST = re.compile(r"(unknown|various|no)( artists?)?|artist unknown")
_NAMELESS_TITLE = re.compile(r"untitled|unknown( title)?|no title|(audio )?track( ?\d+)?")

# Only these: in other scripts a mark makes another letter.
_LATIN_ACCENTS = re.compile(r"(?<=[a-z])[\u0300-\u036f]+")
_GUESTS = re.compile(
    r"(?<=\S)[ (\[]+(?:feat|ft|featuring)\b\.?(?!$).*?(?=$| - |[()\[\]]| (?:part|pt)\b)"
)
_ASIDE = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_DASH = re.compile(r" [-\u2010-\u2015]+ |[\u2013\u2014]")
_CLAUSE_END = re.compile(r"[,;/]")
_VERSION = re.compile(
    r"\b(?:re-?master(?:ed)?|re-?mix(?:ed)?|re-?recorded|mix|version|edit|mono|stereo|demo|"
    r"acoustic|unplugged|instrumental|bonus|explicit|outtake|rehearsal|take \d+|alternate take)\b"
    r"|^\W*(?:recorded )?live(?:\W*$| (?:at|in|from|on|@|-|\d+|recording)(?!\w))"
    r"|^\W*(?:(?:19|20)\d\d(?: live)?|clean|single|original|extended|en vivo|ao vivo)\W*$"
    r"|^\W*(?:feat|ft|featuring|duet with)\b"
)
_BARE_REMASTER = re.compile(r" (?:\d{4} )?(?:digital(?:ly)? )?remaster(?:ed)?(?: \d{4})?$")
_PART = re.compile(
    r"\b(?:part|pt|no|movement|mvt|act|vol|volume)\b\.? ?"
    rf"(?:\d+|[ivx]+|{'|'.join(_NUMBER_WORDS)})\b|\b[ivx]+\."
)
_NUMBER_SIGN = re.compile(r"#(?= ?\d)")
_LEADING_ZEROS = re.compile(r"\b0+(?=\d)")
# "Hank Williams, Jr." is not Hank Williams with a guest.
_JOINER = re.compile(r"[,;](?! ?(?:jr|sr|i+)\b)| / | with | vs\.? ")
_BACKING_BAND = re.compile(
    r" and (?:his|her|their|the)\b.*"
    r"|(?: and)? (?:orchestra|(?:big )?band|trio|quartet|quintet|sextet|septet|octet|ensemble)$"
)


def artist_key(artist: str) -> str:
    """The artist's words without guests or backing band. Empty for an unknown artist."""
    folded = _GUESTS.sub("", _folded(artist))
    words = _words(_JOINER.sub(AND, folded)).removeprefix("the ")
    if _NAMELESS_ARTIST.fullmatch(words):
        return ""
    return _BACKING_BAND.sub("", words) or folded


def title_key(title: str) -> str:
    """The title's words without what marks a version. Empty for an untitled song."""
    folded = _folded(title)
    bare = _ASIDE.sub(lambda aside: f"({_without_version(aside[1])})", folded)
    name, *additions = _DASH.split(_GUESTS.sub("", bare))
    bare = " ".join([name, *map(_without_version, additions)])
    words = _words(_NUMBER_SIGN.sub(" no ", bare)) or _words(folded)
    words = _BARE_REMASTER.sub("", words).removeprefix("the ")
    if _NAMELESS_TITLE.fullmatch(words):
        return ""
    # A title may be all symbols, but a lone dash or question mark stands for a missing one.
    return words or folded.strip("-?. ")


def _without_version(aside: str) -> str:
    """Drop a remark on the version and what follows it, except for numbers of parts."""
    # What follows a colon names a movement.
    remark, _, movement = aside.partition(": ")
    clauses = _CLAUSE_END.split(remark)
    for position, clause in enumerate(clauses):
        if _VERSION.search(clause):
            parts = _PART.findall(" ".join(clauses[position:]))
            return " ".join([*clauses[:position], *parts, movement])
    return aside


def _folded(text: str) -> str:
    if not text.isascii():
        # The acute accent, typed for an apostrophe, would decompose into a space.
        text = unicodedata.normalize("NFKD", text.replace("\N{ACUTE ACCENT}", "'"))
        text = _LATIN_ACCENTS.sub("", text.casefold())
    return " ".join(text.lower().split()).removesuffix(", the")


def _words(folded: str) -> str:
    words = _LEADING_ZEROS.sub("", "".join(map(_plain, folded))).split()
    return " ".join([_SYNONYMS.get(word, word) for word in words])


@cache
def _plain(character: str) -> str:
    is_part_of_word = unicodedata.category(character)[0] in "LMN"
    return _SPELT_OUT.get(character, character if is_part_of_word else " ")
