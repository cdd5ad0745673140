"""A study's report: tables and bar charts in one HTML file that needs no script or network."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

from jinja2 import Environment, StrictUndefined

from mer_core import __version__
from mer_core.files import replacing, storable

ABSENT = "–"


@dataclass(frozen=True)
class Table:
    """The first cell of a row names it. The `published` columns hold a paper's figures.

    The first `text_columns` are words, and the others numbers.
    """

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    published: Sequence[int] = ()
    text_columns: int = 1


@dataclass(frozen=True)
class Bars:
    """Stacked bars: each row has a count for each of up to three series. `scale` is full width."""

    title: str
    series: Sequence[str]
    rows: Mapping[str, Sequence[int]]
    scale: int


@dataclass(frozen=True)
class Section:
    """Panels stand in pairs where the page has room, unless the section is `wide`."""

    title: str
    introduction: str
    panels: Sequence[Table | Bars]
    notes: Sequence[str] = ()
    wide: bool = False


@dataclass(frozen=True)
class Report:
    """`headline` and `findings` are for a terminal too, and `figures` is for JSON."""

    title: str
    citation: str
    cautions: Sequence[str]
    findings: Sequence[str]
    sections: Sequence[Section]
    facts: Mapping[str, str]
    headline: Sequence[Table]
    figures: Mapping[str, object]

    def to_html(self) -> str:
        environment = Environment(
            autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
        )
        template = files(__package__).joinpath("report.html.jinja").read_text(encoding="utf-8")
        return environment.from_string(template).render(report=self, version=__version__)

    def save(self, path: Path) -> None:
        with replacing(path) as scratch:
            scratch.write_text(storable(self.to_html()), encoding="utf-8")


def p_value(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"
