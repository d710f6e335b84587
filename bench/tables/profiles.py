"""Mission profiles: the stresses that a part sees in use, and for how long."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from statistics import median

from bench.tables import units
from bench.tables.headings import DATE, HOURS, STRESSES, Field
from bench.tables.layout import read_table
from bench.tables.stresses import StressColumns
from bench.tables.table import Column, Table, listed
from bench.tables.timeline import find_timeline, hours_between

_SHARE = Field(
    "share", "fraction, weight, percent, %, duty, time share, share of time", units.RATIO
)
_DURATION = Field(
    "duration",
    "hours, hour, h, hr, hrs, days, years, hours per year, hours per day, h year, h day, dwell",
    units.HOURS,
)
_SUM_TOLERANCE = 0.011
_GAP_FACTOR = 10


@dataclass(frozen=True)
class ProfileRow:
    line: int
    share: float
    """Of the whole time; the shares of a profile add up to 1."""
    temperature_c: float | None = None
    voltage_v: float | None = None
    humidity_pct: float | None = None


@dataclass(frozen=True)
class ProfileFile:
    source: str
    rows: list[ProfileRow]
    logged: bool
    """True for a time series, in which each row holds until the next."""
    notes: list[str]


def read_profile(path: Path | str) -> ProfileFile:
    table = read_table(path, [_SHARE, _DURATION, HOURS, DATE, *STRESSES.values()])
    stresses = StressColumns(table)
    if not stresses.columns:
        raise table.error(
            table.header, None, "no stress column. Add temperature_c, voltage_v or humidity_pct."
        )
    in_percent = (c for c in table.find_all(HOURS) if units.find_scale(c.unit, units.RATIO))
    share = table.find(_SHARE) or next(in_percent, None)
    duration = None if share else _duration_column(table)
    if share:
        share = Column(share.index, share.heading, share.unit, units.RATIO)
        weights, used = _shares(table, share), [share]
    elif duration:
        weights, used = _weights(table, duration), [duration]
    else:
        weights, used = _logged_hours(table)
    total = sum(weights)
    if total <= 0:
        raise table.error(table.header, used[0], "the times add up to nothing. Correct them.")
    rows = [
        ProfileRow(row.line, weight / total, **stresses.read(row))
        for row, weight in zip(table.rows, weights, strict=True)
    ]
    table.note_unused([*used, *stresses.columns.values()])
    logged = not share and not duration
    return ProfileFile(table.source, rows, logged, table.notes)


def _duration_column(table: Table) -> Column | None:
    """`hours` may head durations or a log's clock; a clock rises from 0 or in even steps."""
    if table.find_all(DATE):
        return None
    column = table.find(_DURATION) or table.find(HOURS)
    if column is None or table.holds_dates(column):
        return None
    if Field("duration", "dwell", units.HOURS).unit_in(column.heading) is not None:
        return column
    values = _weights(table, column)
    steps = [later - earlier for earlier, later in pairwise(values)]
    if not steps or min(steps) <= 0:
        if values[0] == 0 and steps and _DURATION.unit_in(column.heading) is None:
            return None  # a clock out of order, which the log's reader names
        return column
    even = len(steps) > 2 and max(steps) < 1.01 * min(steps)
    if values[0] == 0 or even or _DURATION.unit_in(column.heading) is None:
        table.note(f"{column.heading!r} was read as a log's clock. If not, head it 'duration'.")
        return None
    table.note(f"{column.heading!r} was read as durations. For a log's clock, head it 'time'.")
    return column


def _weights(table: Table, column: Column) -> list[float]:
    weights = [table.number(row, column) for row in table.rows]
    for row, weight in zip(table.rows, weights, strict=True):
        if weight < 0:
            raise table.bad_cell(row, column, "is negative. Correct it.")
    return weights


def _shares(table: Table, column: Column) -> list[float]:
    shares = _weights(table, column)
    total = sum(shares)
    if all(abs(total / whole - 1) > _SUM_TOLERANCE for whole in (1, 100)):
        raise table.error(
            table.header,
            column,
            f"the shares add up to {total:g}, not to 1 or 100 %. Add a row for the rest of the "
            "time, or head the column 'duration'.",
        )
    return shares


def _logged_hours(table: Table) -> tuple[list[float], list[Column]]:
    timeline = find_timeline(table)
    if timeline is None or len(table.rows) < 2:
        raise table.error(
            table.header,
            None,
            "the time at each stress is not known. Add a 'share' or 'duration' column, or give "
            "a log of two rows or more with a 'time' column.",
        )
    dates = timeline.dates or []
    clock = timeline.hours or [hours_between(dates[0], date) for date in dates]
    order = sorted(range(len(clock)), key=clock.__getitem__)
    if order not in (sorted(order), sorted(order, reverse=True)):
        table.note("the log is not in order of time, and was sorted.")
    steps = [clock[later] - clock[earlier] for earlier, later in pairwise(order)]
    usual = median([step for step in steps if step > 0] or [0.0])
    held = dict(zip(order, [*steps, usual], strict=True))
    weights = [held[index] for index in range(len(clock))]
    gaps = [r.line for r, w in zip(table.rows, weights, strict=True) if w > _GAP_FACTOR * usual]
    if gaps:
        table.note(f"the log has a gap after line {listed(gaps)}; that stress is taken to go on.")
    return weights, timeline.columns
