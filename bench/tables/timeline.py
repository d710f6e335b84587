"""When each row of a table was taken: in hours, by date, or both."""

from dataclasses import dataclass
from datetime import datetime

from bench.tables.headings import DATE, HOURS, Field
from bench.tables.table import Column, Table, listed

_CLOCK = Field("time", "time of day, clock, zeit, uhrzeit")


@dataclass(frozen=True)
class Timeline:
    """At least one of `hours` and `dates` is there, with an entry for each row."""

    hours: list[float] | None
    dates: list[datetime] | None
    columns: list[Column]


def find_timeline(table: Table) -> Timeline | None:
    dated = table.find_all(DATE)
    timed = [c for c in table.find_all(HOURS) if all(c.index != d.index for d in dated)]
    dated += [column for column in timed if table.holds_dates(column)]
    timed = [column for column in timed if not table.holds_dates(column)]
    clock = None
    if dated:
        clocks = (c for c in table.find_all(_CLOCK) if ":" in table.text(table.rows[0], c))
        clock = next((column for column in clocks if not table.holds_dates(column)), None)
        timed = [column for column in timed if clock is None or column.index != clock.index]
    if len(timed) > 1:
        timed = [table.require(HOURS)]
    if not timed and len(dated) > 1:
        names = listed(repr(column.heading) for column in dated)
        raise table.error(table.header, None, f"{names} all hold dates. Keep one of them.")
    if not timed and not dated:
        return None
    hours = [table.number(row, timed[0]) for row in table.rows] if timed else None
    for row, value in zip(table.rows, hours or (), strict=False):
        if value < 0:
            raise table.bad_cell(row, timed[0], "is before the start. Count hours from 0.")
    # Beside hours, dates are a courtesy, and a gap among them is no reason to refuse the file.
    whole = dated and (not timed or all(table.text(row, dated[0]) for row in table.rows))
    dates = table.dates(dated[0], clock) if whole else None
    return Timeline(hours, dates, [*timed, *dated[:1], *([clock] if clock else [])])


def hours_between(start: datetime, end: datetime) -> float:
    return (end - start).total_seconds() / 3600
