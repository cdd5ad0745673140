"""A dataset's datasheet: sections of sentences and tables, written as Markdown."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

# What Markdown reads as markup inside a line, and what its viewers turn into a link.
_MARKUP = re.compile(r"[\\`*_\[\]<>|&~#$@]|:(?=//)|(?<=www)\.", re.IGNORECASE)


@dataclass(frozen=True)
class Section:
    """All is plain text. The first row of `table` is its header."""

    title: str
    sentences: Sequence[str] = ()
    table: Sequence[Sequence[str]] = ()


def datasheet_markdown(title: str, sections: Sequence[Section]) -> str:
    blocks = [f"# {_escaped(title)}"]
    for section in sections:
        blocks += [f"## {_escaped(section.title)}", *map(_escaped, section.sentences)]
        if section.table:
            header, *rows = (f"| {' | '.join(map(_escaped, row))} |" for row in section.table)
            blocks.append("\n".join([header, "|" + "---|" * len(section.table[0]), *rows]))
    return "\n\n".join(blocks) + "\n"


def _escaped(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", " ".join(text.split()))
