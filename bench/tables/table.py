"""A table with its heading found, and its cells as text, numbers and dates."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from bench.errors import BadInput
from bench.tables.dates import date_from_number, parse_date
from bench.tables.grids import Cell, Row
from bench.tables.headings import Field
from bench.tables.numbers import decimal_marks, reads_either_way, split_number
from bench.tables.units import Scale, Units, find_scale

_DURATION = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_SHOWN_CHARACTERS = 40
_SHOWN_ITEMS = 6
_AS_WRITTEN = Scale(1)


@dataclass(frozen=True, eq=False)
class Column:
    index: int
    heading: str
    unit: str = ""
    units: Units = field(default_factory=dict)


def cell_text(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def listed(items: Iterable[object]) -> str:
    """The first few items, for a message."""
    words = [str(item)[:_SHOWN_CHARACTERS] for item in items]
    more = len(words) - _SHOWN_ITEMS
    return ", ".join(words[:_SHOWN_ITEMS]) + (f" and {more} more" if more > 0 else "")


class Table:
    """Every row has one cell for each heading. `notes` say what was assumed or set aside."""

    def __init__(
        self, source: str, header: Row, rows: list[Row], delimiter: str | None, notes: list[str]
    ) -> None:
        self.source = source
        self.header = header
        self.headings = tuple(" ".join(cell_text(cell).split()) for cell in header.cells)
        self.rows = rows
        self.notes = notes
        self._delimiter = delimiter
        self._decimal_marks: dict[int, str] = {}

    def records(self) -> list[dict[str, str]]:
        """The rows as text, by heading in lower case."""
        keys = [heading.casefold() for heading in self.headings]
        return [dict(zip(keys, map(cell_text, row.cells), strict=True)) for row in self.rows]

    def find_all(self, wanted: Field) -> list[Column]:
        found = ((i, heading, wanted.unit_in(heading)) for i, heading in enumerate(self.headings))
        return [Column(i, head, unit, wanted.units) for i, head, unit in found if unit is not None]

    def find(self, wanted: Field) -> Column | None:
        """Where several headings fit, the field's own name wins over an alias."""
        columns = self.find_all(wanted)
        if len(columns) > 1:
            own_name = Field(wanted.name, units=wanted.units)
            preferred = self.find_all(own_name)
            if len(preferred) != 1:
                raise self.error(
                    self.header,
                    None,
                    f"the columns {listed(repr(c.heading) for c in columns)} could each be "
                    f"{wanted.name}. Rename or remove all but one.",
                )
            return preferred[0]
        return columns[0] if columns else None

    def require(self, wanted: Field) -> Column:
        if column := self.find(wanted):
            return column
        raise self.error(
            self.header,
            None,
            f"no {wanted.name!r} column among {listed(map(repr, self.headings))}. "
            f"Head one column {wanted.name!r}.",
        )

    def other_columns(self, used: Iterable[Column | None]) -> list[Column]:
        """The columns that hold something and are not among `used`."""
        taken = {column.index for column in used if column}
        return [
            Column(index, heading)
            for index, heading in enumerate(self.headings)
            if index not in taken and any(row.cells[index] != "" for row in self.rows)
        ]

    def note_unused(self, used: Iterable[Column | None]) -> None:
        used = list(used)
        if unused := self.other_columns(used):
            self.note(f"columns not used: {listed(repr(c.heading) for c in unused)}.")
        seen = {column.index for column in [*used, *unused] if column}
        if empty := [name for i, name in enumerate(self.headings) if name and i not in seen]:
            self.note(f"columns with no values: {listed(map(repr, empty))}.")

    def note(self, text: str) -> None:
        self.notes.append(f"{self.source}: {text}")

    def error(self, row: Row, column: Column | None, cause_and_cure: str) -> BadInput:
        place = f"{'line' if self._delimiter else 'row'} {row.line}"
        if column:
            place += f", column {column.heading!r}"
        return BadInput(f"{self.source}, {place}: {cause_and_cure}")

    def bad_cell(self, row: Row, column: Column, cause_and_cure: str) -> BadInput:
        text = self.text(row, column)[:_SHOWN_CHARACTERS]
        return self.error(
            row, column, f"{repr(text) if text else 'an empty cell'} {cause_and_cure}"
        )

    def text(self, row: Row, column: Column | None) -> str:
        return cell_text(row.cells[column.index]) if column else ""

    def optional_number(self, row: Row, column: Column | None) -> float | None:
        return self.number(row, column) if column and row.cells[column.index] != "" else None

    def number(self, row: Row, column: Column, cell: Cell | None = None) -> float:
        """In SI, by the cell's own unit or else the heading's. `cell` stands in for the row's."""
        cell = row.cells[column.index] if cell is None else cell
        if isinstance(cell, float):
            return self._scale(row, column, "").apply(cell)
        if isinstance(cell, str):
            if "hours" in column.units and (span := _DURATION.fullmatch(cell)):
                return int(span[1]) + int(span[2]) / 60 + float(span[3] or 0) / 3600
            mark = self._decimal_mark(row, column) if reads_either_way(cell) else "."
            if parsed := split_number(cell, mark):
                return self._scale(row, column, parsed[1]).apply(parsed[0])
        raise self.bad_cell(row, column, "is not a number. Correct it, or remove the row.")

    def holds_dates(self, column: Column) -> bool:
        first = next((row.cells[column.index] for row in self.rows if row.cells[column.index]), "")
        return any(parse_date(first, day_first) for day_first in (True, False))

    def dates(self, column: Column, clock: Column | None = None) -> list[datetime]:
        """One for each row. `clock` is a separate column with the time of day."""
        cells = [self._date_cell(row, column, clock) for row in self.rows]
        readings = [_parse_dates(cells, day_first) for day_first in (True, False)]
        complete = [dates for dates in readings if len(dates) == len(cells)]
        if not complete:
            row = self.rows[max(map(len, readings))]
            raise self.bad_cell(row, column, "is not a date like the others. Write 2024-01-31.")
        for row, one, other in zip(self.rows, complete[0], complete[-1], strict=True):
            if one != other:
                raise self.bad_cell(
                    row, column, "is ambiguous: day or month first? Write dates as 2024-01-31."
                )
        return complete[0]

    def _date_cell(self, row: Row, column: Column, clock: Column | None) -> Cell:
        cell = row.cells[column.index]
        parsed = split_number(cell_text(cell))
        if parsed and not parsed[1]:
            cell = date_from_number(parsed[0]) or cell
        if time_of_day := self.text(row, clock):
            return f"{cell.date() if isinstance(cell, datetime) else cell} {time_of_day}"
        return cell

    def _scale(self, row: Row, column: Column, own_unit: str) -> Scale:
        unit = own_unit or (column.unit if column.units else "")
        if not unit:
            return _AS_WRITTEN
        if scale := find_scale(unit, column.units):
            return scale
        cure = f"Use one of {listed(column.units)}." if column.units else "Write a plain number."
        if own_unit:
            raise self.bad_cell(row, column, f"is not a number with a known unit. {cure}")
        raise self.error(self.header, column, f"the unit {unit!r} is not known. {cure}")

    def _decimal_mark(self, row: Row, column: Column) -> str:
        if column.index not in self._decimal_marks:
            self._decimal_marks[column.index] = self._infer_decimal_mark(row, column)
        return self._decimal_marks[column.index]

    def _infer_decimal_mark(self, row: Row, column: Column) -> str:
        """What the column proves, else the table, else what the delimiter implies."""
        cells = [other.cells[column.index] for other in self.rows]
        marks = decimal_marks(cells) or decimal_marks(c for r in self.rows for c in r.cells)
        if len(marks) == 1:
            return marks.pop()
        text = self.text(row, column)
        written = "," if "," in text else "."
        if not marks:
            if written == "." and self._delimiter != ";":
                return "."
            usual = {";": ",", ",": "."}.get(self._delimiter or "")
            throughout = all(reads_either_way(cell) for cell in cells if cell != "")
            if usual == written or (throughout and usual != "."):
                self.note(f"{written!r} in {text!r} was read as a decimal mark.")
                return written
            if usual == ".":
                self.note(f"the comma in {text!r} was read as a thousands separator.")
                return "."
        raise self.bad_cell(
            row,
            column,
            f"is ambiguous: {written!r} may be a decimal mark or a thousands separator. "
            "Save the numbers without thousands separators, or with another number of decimals.",
        )


def _parse_dates(cells: Sequence[Cell], day_first: bool) -> list[datetime]:
    """Stops at the first cell that is not a date."""
    dates = []
    for cell in cells:
        if (date := parse_date(cell, day_first)) is None:
            break
        dates.append(date)
    return dates
