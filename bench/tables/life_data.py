"""Times to failure, for a life fit."""

from dataclasses import dataclass
from pathlib import Path

from bench.tables import units
from bench.tables.grids import Row
from bench.tables.headings import HOURS, STRESSES, UNIT, Field
from bench.tables.layout import read_table
from bench.tables.stresses import StressColumns
from bench.tables.table import Column, Table
from bench.tables.timeline import hours_between

_HOURS = Field(
    "hours",
    f"{HOURS.aliases}, ttf, time to failure, hours to failure, failure time, life, lifetime, "
    "state end time, time to f or s, end, end time",
    units.HOURS,
)
_LAST_GOOD = Field(
    "last_good_hours",
    "last good, last good time, last inspected, last inspection, last ok",
    units.HOURS,
)
_STATUS = Field(
    "status", "state, f s, f or s, state f or s, result, outcome, failed, failure, event"
)
_CENSORED = Field("censored", "suspended, survived")
_COUNT = Field("count", "n, qty, quantity, number, units, number in state, weight")
_START = Field("start", "start date, start time, started, installed, date in")
_END = Field("end date", "end, end time, ended, date, failure date, date out")

_FAILED = {"failed", "f", "fail", "failure", "dead", "short", "open"}
_SURVIVED = {
    *("survived", "s", "survivor", "suspended", "suspension", "censored", "c", "right censored"),
    *("running", "pass", "passed", "ok", "alive"),
}
_FLAGS = {
    **dict.fromkeys(("1", "1.0", "true", "yes", "y"), True),
    **dict.fromkeys(("0", "0.0", "false", "no", "n"), False),
}


@dataclass(frozen=True)
class LifeRow:
    """`count` units that failed at `hours`, or after `last_good_hours`, or outlived `hours`."""

    line: int
    hours: float
    failed: bool
    count: int = 1
    last_good_hours: float | None = None
    temperature_c: float | None = None
    voltage_v: float | None = None
    humidity_pct: float | None = None


@dataclass(frozen=True)
class LifeFile:
    """`lots` is keyed by the `by` column, in file order; without one its only key is None."""

    source: str
    lots: dict[str | None, list[LifeRow]]
    notes: list[str]


def read_life_data(path: Path | str, by: str | None = None) -> LifeFile:
    """A stress is given on every row or on none."""
    fields = [_HOURS, _STATUS, _CENSORED, _COUNT, _LAST_GOOD, _START, _END, *STRESSES.values()]
    table = read_table(path, fields)
    times = _Times(table)
    lot_column = _lot_column(table, by) if by else None
    status = table.find(_STATUS)
    censored = None if status else table.find(_CENSORED)
    count, last_good = table.find(_COUNT), table.find(_LAST_GOOD)
    stresses = StressColumns(table)
    lots: dict[str | None, list[LifeRow]] = {}
    for index, row in enumerate(table.rows):
        hours, outlived = times.read(index)
        failed = _failed(table, row, status or censored, outlived, inverted=censored is not None)
        if lot_column and not table.text(row, lot_column):
            raise table.bad_cell(row, lot_column, "names no lot. Fill it in.")
        lots.setdefault(table.text(row, lot_column) or None, []).append(
            LifeRow(
                row.line,
                hours,
                failed,
                _count(table, row, count),
                _last_good(table, row, last_good, hours, failed),
                **stresses.read(row),
            )
        )
    if status and Field("status", "state, result, outcome").unit_in(status.heading) is not None:
        _note_flags(table, status)
    table.note_unused(
        [
            *(status, censored, count, last_good, lot_column, *times.columns),
            *map(table.find, STRESSES.values()),
            *table.find_all(UNIT),
        ]
    )
    return LifeFile(table.source, lots, table.notes)


class _Times:
    """Hours from their own column, or from a start date and an end date."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._spans: list[float] | None = None
        start, end = table.find(_START), table.find(_END)
        has_hours = any(not table.holds_dates(column) for column in table.find_all(_HOURS))
        if start and end and not has_hours:
            pairs = zip(table.dates(start), table.dates(end), strict=True)
            self._spans = [hours_between(first, last) for first, last in pairs]
            self.columns = [end, start]
        else:
            self.columns = [table.require(_HOURS)]
            if table.holds_dates(self.columns[0]):
                raise table.bad_cell(
                    table.rows[0],
                    self.columns[0],
                    "is a date, and the start of the test is not known. "
                    "Give hours, or the columns 'start' and 'end'.",
                )

    def read(self, index: int) -> tuple[float, bool]:
        """The hours, and whether they are marked as a survivor's, as in `250+`."""
        table, row, column = self._table, self._table.rows[index], self.columns[0]
        text = table.text(row, column)
        bare = text.removesuffix("+").removeprefix(">").strip()
        outlived = bare != text
        if self._spans is not None:
            hours = self._spans[index]
        else:
            hours = table.number(row, column, bare if outlived else None)
        if hours <= 0:
            raise table.bad_cell(
                row,
                column,
                "is not a time above 0 h. Remove a unit that was dead at the start; for one found "
                "failed at the first inspection, give that hour and last_good_hours 0.",
            )
        return hours, outlived


def _lot_column(table: Table, by: str) -> Column:
    for index, heading in enumerate(table.headings):
        if heading.casefold() == by.strip().casefold():
            return Column(index, heading)
    known = (field for field in STRESSES.values() if field.unit_in(by) is not None)
    return table.require(next(known, Field(by.casefold())))


def _failed(table: Table, row: Row, column: Column | None, outlived: bool, inverted: bool) -> bool:
    word = table.text(row, column).casefold()
    if column is None or (outlived and not word):
        return not outlived
    if word in _FLAGS:
        failed = _FLAGS[word] != inverted
    elif word in _FAILED | _SURVIVED:
        failed = word in _FAILED
    else:
        raise table.bad_cell(row, column, "is not a status. Write 'failed' or 'survived' (F or S).")
    if failed and outlived:
        raise table.bad_cell(row, column, "contradicts the survivor's mark on its time. Drop one.")
    return failed


def _note_flags(table: Table, status: Column) -> None:
    if any(table.text(row, status).casefold() in _FLAGS for row in table.rows):
        table.note(f"in {status.heading!r}, 1 or yes was read as failed and 0 or no as survived.")


def _count(table: Table, row: Row, column: Column | None) -> int:
    if column is None:
        return 1
    count = table.number(row, column) if table.text(row, column) else 1.0
    if count < 1 or not count.is_integer():
        raise table.bad_cell(row, column, "is not a number of units. Write 1 or more, whole.")
    return int(count)


def _last_good(
    table: Table, row: Row, column: Column | None, hours: float, failed: bool
) -> float | None:
    last_good = table.optional_number(row, column)
    if column is None or last_good is None or last_good == hours:
        return None
    if not failed:
        raise table.bad_cell(row, column, "is given for a survivor. Empty it, or mend the status.")
    if not 0 <= last_good < hours:
        raise table.bad_cell(row, column, f"is not between 0 and the failure at {hours:g} h.")
    return last_good
