"""What a report is made of. All text is plain; each format escapes it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from matplotlib.figure import Figure

VERDICT_COLOURS = {"PASS": "#17693a", "FAIL": "#b3261e", "INCOMPLETE": "#8a5a00"}
NEUTRAL_COLOUR = "#44505e"
_NUMBER = re.compile(r"|open|given|none|[+−]?[0-9][0-9.,]*(×10\S+|e\S+)?(\xa0[^\s0-9]+)?")


@dataclass(frozen=True)
class Verdict:
    word: str
    sentence: str


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Text:
    text: str


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Pairs:
    items: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""

    @property
    def numeric(self) -> list[bool]:
        """By column. The first names its row, even if by a number."""
        return [
            index > 0 and all(_NUMBER.fullmatch(cell) for cell in cells)
            for index, cells in enumerate(zip(*self.rows, strict=True))
        ]


@dataclass(frozen=True)
class Plot:
    figure: Figure
    caption: str


Block = Verdict | Heading | Text | Bullets | Pairs | Table | Plot


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Report:
    title: str
    footer: str
    marks: Sequence[str]
    """Shown on every page."""
    sections: Sequence[Section]


def table_of(rows: Sequence[dict[str, str]], caption: str = "") -> list[Block]:
    """Keys are headings. A column that is empty throughout is left out, and so is such a table."""
    header = list(dict.fromkeys(key for row in rows for key in row))
    header = [key for key in header if any(row.get(key) for row in rows)]
    cells = [[row.get(key, "") for key in header] for row in rows]
    return [Table(header, cells, caption)] if header else []


def printable(text: str) -> str:
    return "".join(c if c.isprintable() or c in "\n\xa0" else " " for c in text)
