"""What a report is made of. All text is plain; each format escapes it."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from matplotlib.figure import Figure

VERDICT_COLOURS = {"PASS": "#17693a", "FAIL": "#b3261e", "INCOMPLETE": "#8a5a00"}
NEUTRAL_COLOUR = "#44505e"
_FOLDED_COLUMNS, _FOLDED_FROM_ROWS = 6, 9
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
            self.header[index] != self.header[0] and all(_NUMBER.fullmatch(cell) for cell in cells)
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


def table_of(rows: Sequence[dict[str, str]], caption: str = "") -> list[Table]:
    """Keys are headings. A column that is empty throughout is left out, and so is such a table."""
    header = list(dict.fromkeys(key for row in rows for key in row))
    header = [key for key in header if any(row.get(key) for row in rows)]
    cells = [[row.get(key, "") for key in header] for row in rows]
    return [Table(header, cells, caption)] if header else []


def folded(table: Table) -> Table:
    """A long, narrow table as several side by side."""
    times = _FOLDED_COLUMNS // len(table.header)
    if len(table.rows) < _FOLDED_FROM_ROWS or times < 2:
        return table
    height, blank = math.ceil(len(table.rows) / times), [""] * len(table.header)
    rows = [*table.rows, *[blank] * times]
    wide = [
        [cell for part in range(times) for cell in rows[part * height + i]] for i in range(height)
    ]
    return Table([*table.header] * times, wide, table.caption)


def verdict_colour(cell: str) -> str | None:
    """Also for a verdict that names its hours."""
    return VERDICT_COLOURS.get(re.sub(r" at \S+ h$", "", cell))


def printable(text: str) -> str:
    return "".join(c if c.isprintable() or c in "\n\xa0" else " " for c in text)
