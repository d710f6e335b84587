"""Finds the table in a file: its sheet or delimiter, its heading and its rows."""

from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import islice, zip_longest
from pathlib import Path
from typing import NamedTuple

from bench.errors import BadInput
from bench.tables.grids import Cell, Grid, Row, read_grids
from bench.tables.headings import SUMMARY, Field
from bench.tables.numbers import split_number
from bench.tables.table import Table, cell_text, listed
from bench.tables.units import AMPERES, FARADS, PERCENT, SMALL_OHMS, find_scale

_ROWS_SEARCHED = 60
_VALUE_UNITS = {**FARADS, **AMPERES, **SMALL_OHMS, **PERCENT}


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
    if body and _holds_units(body[:2], header, fields):
        pairs = zip_longest(header.cells, body.pop(0).cells, fillvalue="")
        named = (
            f"{cell_text(name)} [{_unit(unit)}]" if _unit(unit) else name for name, unit in pairs
        )
        header = Row(header.line, tuple(named))
    width = len(header.cells)
    footer = _footer_length(body) if width > 1 else 0
    aside["as text below the table"] = [row.line for row in body[len(body) - footer :]]
    table = Table(grid.source, header, [], grid.delimiter, notes)
    for row in body[: len(body) - footer]:
        if row.cells == printed_header.cells:
            aside.setdefault("as a repeated heading", []).append(row.line)
        elif len(row.cells) < max(width, 2) and str(row.cells[0]).startswith(("# ", "//")):
            aside.setdefault("as a comment", []).append(row.line)
        elif all(isinstance(cell, str) and not cell.strip("-–=:") for cell in row.cells):
            aside.setdefault("as a row of dashes", []).append(row.line)
        elif _is_summary(row.cells[0]):
            aside.setdefault("as a total or mean", []).append(row.line)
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


@lru_cache(maxsize=1024)
def _is_summary(cell: Cell) -> bool:
    return isinstance(cell, str) and cell[:1].isalpha() and SUMMARY.unit_in(cell) is not None


def _unit(cell: Cell) -> str:
    return cell_text(cell).strip("[]()-–")


def _holds_units(rows: list[Row], header: Row, fields: Sequence[Field]) -> bool:
    """Whether the first row has no number, but units above the next row's numbers."""
    cells = rows[0].cells
    if any(split_number(cell_text(cell)) for cell in cells):
        return False
    return any(
        (split_number(cell_text(below)) and _is_unit(cell))
        or any(
            find_scale(_unit(cell), field.units) and field.unit_in(cell_text(heading)) is not None
            for field in fields
        )
        for heading, cell, below in zip(header.cells, cells, rows[-1].cells, strict=False)
    )


def _is_unit(cell: Cell) -> bool:
    return bool(find_scale(_unit(cell), _VALUE_UNITS)) or cell_text(cell).startswith("[")


def _footer_length(body: list[Row]) -> int:
    """Counts the lone sentences that end a table."""
    for count, row in enumerate(reversed(body)):
        text = cell_text(row.cells[0])
        if len(row.cells) > 1 or " " not in text or split_number(text):
            return count if _stands_apart(body, count) else 0
    return 0


def _stands_apart(body: list[Row], count: int) -> bool:
    return count > 0 and body[-count].line > body[-count - 1].line + 1
