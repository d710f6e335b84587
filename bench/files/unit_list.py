"""A campaign's units from a spreadsheet."""

from dataclasses import dataclass
from pathlib import Path

from bench.tables.headings import GROUP, UNIT, Field
from bench.tables.layout import read_table
from bench.tables.table import cell_text

_CELL = Field("cell")
_POSITION = Field("position", "slot,channel,socket")


@dataclass(frozen=True)
class ListedUnit:
    unit: str
    group: str
    cell: str | None
    position: int | None


def read_unit_list(path: Path) -> list[ListedUnit]:
    """Columns: unit, and optionally group, cell and position."""
    table = read_table(path, (UNIT, GROUP, _CELL, _POSITION))
    columns = (table.require(UNIT), *map(table.find, (GROUP, _CELL, _POSITION)))
    listed = []
    for row in table.rows:
        for column in columns:
            if column and not cell_text(row.cells[column.index]).strip():
                raise table.error(row, column, "this is empty. Fill it in, or remove the row.")
        unit, group, cell, position = (
            cell_text(row.cells[column.index]).strip() if column else "" for column in columns
        )
        if position and not position.isdecimal():
            raise table.error(row, columns[3], f"{position!r} is no position. Count from 1.")
        listed.append(
            ListedUnit(unit, group or "all", cell or None, int(position) if position else None)
        )
    return listed
