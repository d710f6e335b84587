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


def read_unit_list(path: Path) -> tuple[list[ListedUnit], list[str]]:
    """Columns: unit, and optionally group, cell and position. Also says what it set aside."""
    table = read_table(path, (UNIT, GROUP, _CELL, _POSITION))
    columns = (table.require(UNIT), *map(table.find, (GROUP, _CELL, _POSITION)))
    listed = []
    for row in table.rows:
        for column in columns:
            if column and not cell_text(row.cells[column.index]).strip():
                raise table.error(row, column, "this is empty. Fill it in, or remove the row.")
        unit, group, cell = (
            " ".join(cell_text(row.cells[column.index]).split()) if column else ""
            for column in columns[:3]
        )
        position = table.optional_number(row, columns[3])
        if position is not None and (position < 1 or position % 1):
            raise table.error(row, columns[3], f"{position:g} is no position. Count from 1.")
        listed.append(
            ListedUnit(unit, group or "all", cell or None, int(position) if position else None)
        )
    table.note_unused(columns)
    return listed, table.notes
