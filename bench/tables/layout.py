"""Finds the table in a file: its sheet or delimiter, its heading and its rows."""

from collections.abc import Sequence
from functools import cache
from itertools import islice, zip_longest
from pathlib import Path
from typing import NamedTuple

from bench.errors import BadInput
from bench.tables.grids import Grid, Row, read_grids
from bench.tables.headings import Field
from bench.tables.numbers import split_number
from bench.tables.table import Table, cell_text, listed
from bench.tables.units import find_scale

_ROWS_SEARCHED = 60


class _Candidate(NamedTuple):
    grid: Grid
    header: Row
    recognised: int
    rows_alike: int


def read_table(path: Path | str, expected: Sequence[Field | str] = ()) -> Table:
    """Read CSV, TSV or xlsx. The heading is the row that names most of the `expected` columns."""
    fields = [Field(item.casefold()) if isinstance(item, str) else item for item in expected]
    candidates, errors = [], []
    for grid in read_grids(Path(path)):
        try:
            if candidate := _find_header(grid, fields):
                candidates.append(candidate)
        except BadInput as error:
            errors.append(error)
    best = max(candidates, key=lambda c: (c.recognised, c.rows_alike), default=None)
    if errors and (best is None or not best.rows_alike or best.grid.delimiter == " "):
        raise errors[0]
    if best is None:
        raise BadInput(f"{path}: the file is empty. It needs a heading and at least one row.")
    notes = _check_other_sheets(best, candidates) if best.grid.sheet else []
    return _build(best.grid, best.header, fields, notes)


def _find_header(grid: Grid, fields: Sequence[Field]) -> _Candidate | None:
    rows = list(islice(grid.rows(), _ROWS_SEARCHED))
    if not rows:
        return None

    @cache
    def meaning(text: str) -> Field | None:
        return next((field for field in fields if field.unit_in(text) is not None), None)

    def recognised(row: Row) -> int:
        return len({meaning(cell) for cell in row.cells if isinstance(cell, str)} - {None})

    def rank(row: Row) -> tuple[int, int]:
        if grid.delimiter == " " and not all(meaning(str(cell)) for cell in row.cells[:1]):
            return 0, 0  # a title splits into words, some of which are the names of columns
        return recognised(row), sum(cell != "" for cell in row.cells)

    header = max(rows, key=rank)
    width = len(header.cells)
    alike = sum(1 < len(row.cells) <= width for row in rows if row.line > header.line)
    if grid.delimiter == " " and any(len(r.cells) != width for r in rows if r.line > header.line):
        return None  # only full rows show which cell is in which column
    return _Candidate(grid, header, recognised(header), alike)


def _check_other_sheets(best: _Candidate, candidates: list[_Candidate]) -> list[str]:
    others = [other for other in candidates if other is not best]
    rivals = [other.grid.sheet for other in others if other.recognised == best.recognised]
    if rivals:
        raise BadInput(
            f"{best.grid.source}: the data could as well be on sheet {listed(map(repr, rivals))}. "
            f"Name the sheet after the file, as in {best.grid.source!r}."
        )
    names = listed(repr(other.grid.sheet) for other in others)
    return [f"{best.grid.source}: sheets not read: {names}."] if others else []


def _build(grid: Grid, header: Row, fields: Sequence[Field], notes: list[str]) -> Table:
    everything = list(grid.rows())
    body = [row for row in everything if row.line > header.line]
    aside = {"above the heading": [row.line for row in everything if row.line < header.line]}
    printed_header = header
    if body and _holds_units(body[0], header, fields):
        pairs = zip_longest(header.cells, body.pop(0).cells, fillvalue="")
        header = Row(header.line, tuple(f"{name} [{u}]" if u else name for name, u in pairs))
    width = len(header.cells)
    footer = _footer_length(body) if width > 1 else 0
    aside["as text below the table"] = [row.line for row in body[len(body) - footer :]]
    table = Table(grid.source, header, [], grid.delimiter, notes)
    for row in body[: len(body) - footer]:
        if row.cells == printed_header.cells:
            aside.setdefault("as a repeated heading", []).append(row.line)
        elif len(row.cells) < max(width, 2) and str(row.cells[0]).startswith(("# ", "//")):
            aside.setdefault("as a comment", []).append(row.line)
        elif len(row.cells) > width:
            raise table.error(
                row,
                None,
                f"{len(row.cells)} cells, but the heading on line {header.line} has {width}. "
                "Give every column a heading; with decimal commas, separate cells by semicolons.",
            )
        else:
            table.rows.append(Row(row.line, row.cells + ("",) * (width - len(row.cells))))
    if not table.rows:
        raise table.error(header, None, "no rows follow the heading. Add the data below it.")
    for reason, lines in aside.items():
        if lines:
            table.note(f"set aside {reason}: line {listed(lines)}.")
    return table


def _holds_units(row: Row, header: Row, fields: Sequence[Field]) -> bool:
    """A row with no number in it, and a unit under a heading that takes that unit."""
    texts = [cell_text(cell).strip("[]()") for cell in row.cells]
    return not any(map(split_number, texts)) and any(
        find_scale(text, field.units) and field.unit_in(cell_text(heading)) is not None
        for heading, text in zip(header.cells, texts, strict=False)
        for field in fields
    )


def _footer_length(body: list[Row]) -> int:
    """Counts the lone sentences that end a table."""
    for count, row in enumerate(reversed(body)):
        text = cell_text(row.cells[0])
        if len(row.cells) > 1 or " " not in text or split_number(text):
            return count if _stands_apart(body, count) else 0
    return 0


def _stands_apart(body: list[Row], count: int) -> bool:
    return count > 0 and body[-count].line > body[-count - 1].line + 1
