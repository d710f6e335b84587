"""Readings taken elsewhere, or exported from here, in long or wide tables."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from bench.tables import units
from bench.tables.grids import Row
from bench.tables.headings import DATE, GROUP, HOURS, STRESSES, SUMMARY, UNIT, Field, frequency_in
from bench.tables.layout import read_table
from bench.tables.numbers import split_number
from bench.tables.quantities import (
    PLAIN,
    QUANTITIES,
    quantity_named,
    quantity_of_unit,
    units_of,
)
from bench.tables.stresses import StressColumns
from bench.tables.table import Column, Table, listed
from bench.tables.timeline import Timeline, find_timeline, hours_between

OK = "ok"

_VALUE = Field(
    PLAIN, "reading, measurement, measured value, wert", {**units.FARADS, **units.PERCENT}
)
_LABELS = {
    "unit": UNIT,
    "group": GROUP,
    "campaign": Field("campaign"),
    "readout": Field("readout"),
    "quantity": Field("quantity", "parameter"),
    "frequency": Field("frequency", "freq, f", units.HERTZ),
    "status": Field("status"),
    "instrument": Field("instrument"),
}
_GOOD = {"", OK, "good", "valid", "pass", "passed", "fail", "failed"}
"""A verdict on the part says nothing against the reading."""
_NO_VALUE = {
    **dict.fromkeys(
        ("", "-", "--", "---", "–", "—", "na", "n/a", "#n/a", "nan", "null"), "missing"
    ),
    **{word: word for word in ("open", "short", "overload", "failed", "removed")},
    "ol": "overload",
}
_OVERLOAD = 9e37
_UNIT_IN_BRACKETS = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")


@dataclass(frozen=True, slots=True)
class Reading:
    """`value` is in SI. It is None only where `status` is not `ok`."""

    line: int
    unit: str
    group: str | None
    hours: float
    time: datetime | None
    quantity: str
    value: float | None
    frequency_hz: float | None
    status: str
    readout: int | None = None
    campaign: str | None = None


@dataclass(frozen=True)
class ReadingsFile:
    source: str
    readings: list[Reading]
    numbered: bool
    """True where the file has readout numbers, as an export does."""
    stress_by_line: dict[int, dict[str, float]]
    notes: list[str]


class _Series(NamedTuple):
    """A column of values, and what its heading says about them."""

    column: Column
    quantity: str
    unit: str | None = None
    hours: float | None = None


def read_readings(path: Path | str, quantity: str = PLAIN) -> ReadingsFile:
    """`quantity` is what the values are where the file does not say."""
    fields = [*_LABELS.values(), HOURS, DATE, _VALUE, *QUANTITIES, *STRESSES.values()]
    table = read_table(path, fields)
    labels = {name: table.find(field) for name, field in _LABELS.items()}
    timeline = find_timeline(table)
    if labels["unit"] is None:
        labels["frequency"] = table.find(Field("frequency", "freq", units.HERTZ))
    stresses = _stress_columns(table)
    used = [*labels.values(), *(timeline.columns if timeline else ()), *stresses.columns.values()]
    series = _find_series(table, labels["unit"], timeline, used, quantity)
    readings = list(_readings(table, labels, timeline, series))
    if timeline and timeline.hours is None:
        readings = hours_from_dates(readings)
        table.note("hours were counted from each unit's first date, as if stress never stopped.")
    if empty := [reading.line for reading in readings if reading.status == "missing"]:
        table.note(f"{len(empty)} cells hold no value: line {listed(dict.fromkeys(empty))}.")
    table.note_unused([*used, *(one.column for one in series)])
    stress = {row.line: stresses.read(row) for row in table.rows} if stresses.columns else {}
    return ReadingsFile(table.source, readings, labels["readout"] is not None, stress, table.notes)


def _stress_columns(table: Table) -> StressColumns:
    """Only those that are filled throughout: here they merely tell the cells of a test apart."""
    stresses = StressColumns(table)
    for name, column in list(stresses.columns.items()):
        if not all(split_number(table.text(row, column)) for row in table.rows):
            del stresses.columns[name]
    return stresses


def _find_series(
    table: Table,
    unit: Column | None,
    timeline: Timeline | None,
    used: list[Column | None],
    quantity: str,
) -> list[_Series]:
    free = [c for c in table.other_columns(used) if SUMMARY.unit_in(c.heading) is None]
    if timeline is None:
        by_hour = [one for column in free if (one := _hour_series(column, quantity))]
        if unit and by_hour:
            return by_hour
        raise table.error(
            table.header,
            None,
            f"no 'hours' or 'date' column among {listed(map(repr, table.headings))}. "
            "Head the columns unit, hours and value.",
        )
    named = [
        _Series(Column(column.index, column.heading, found[1], found[0].units), found[0].name)
        for column in free
        if (found := quantity_named(column.heading))
    ]
    if value := table.find(_VALUE):
        named.insert(0, _series_in(value, value.unit, quantity))
    numeric = [c for c in free if any(split_number(table.text(row, c)) for row in table.rows)]
    if unit is None:
        if any(not column.heading for column in numeric):
            raise table.error(table.header, None, "a column has no heading. Name its unit there.")
        # Among units called A, B, C and D, the last two are not capacitance and DF.
        letters = [heading for heading in table.headings if len(heading) == 1]
        lettered = all(one.column.heading in letters for one in named) and len(letters) > len(named)
        lettered = lettered and len(numeric) > 1
        if numeric and (not named or lettered):
            return [_unit_series(column, quantity) for column in numeric]
    if named:
        return named
    if len(numeric) == 1:
        table.note(f"the values were taken from {numeric[0].heading!r}.")
        return [_series_in(numeric[0], _split_unit(numeric[0].heading)[1], quantity)]
    raise table.error(
        table.header,
        None,
        f"no 'value' column among {listed(map(repr, table.headings))}. "
        "Head it 'value', or by its quantity, such as 'C (µF)'.",
    )


def _split_unit(heading: str) -> tuple[str, str]:
    match = _UNIT_IN_BRACKETS.fullmatch(heading)
    return (match[1], match[2]) if match else (heading, "")


def _series_in(column: Column, unit: str, quantity: str) -> _Series:
    if quantity == PLAIN:
        quantity = quantity_of_unit(unit)
    return _Series(Column(column.index, column.heading, unit, units_of(quantity)), quantity)


def _unit_series(column: Column, quantity: str) -> _Series:
    """From `A01`, `A01 (µF)` or `A01 ESR (mΩ)`."""
    for gap in re.finditer(r"[ _:]+", column.heading):
        name, found = column.heading[: gap.start()], quantity_named(column.heading[gap.end() :])
        if found and (found[1] or len(column.heading) - gap.end() > 1 or re.search(r"\d", name)):
            field, unit = found
            return _Series(
                Column(column.index, column.heading, unit, field.units), field.name, name
            )
    name, unit = _split_unit(column.heading)
    return _series_in(column, unit, quantity)._replace(unit=name)


def _hour_series(column: Column, quantity: str) -> _Series | None:
    """From `168`, `168 h` or `168 h (µF)`."""
    text, unit = _split_unit(column.heading)
    parsed = split_number(re.sub(r"^(\d{1,3})[.,](?=000\b)", r"\1", text))
    scale = units.find_scale(parsed[1] or "h", units.HOURS) if parsed else None
    if parsed is None or scale is None or parsed[0] < 0:
        return None
    return _series_in(column, unit, quantity)._replace(hours=scale.apply(parsed[0]))


def _readings(
    table: Table, labels: dict[str, Column | None], timeline: Timeline | None, series: list[_Series]
) -> Iterator[Reading]:
    unit_column = labels["unit"]
    frequencies = [frequency_in(one.column.heading) for one in series]
    for index, row in enumerate(table.rows):
        unit = table.text(row, unit_column)
        if unit_column and not unit:
            raise table.bad_cell(row, unit_column, "names no unit. Fill it in on every row.")
        hours = timeline.hours[index] if timeline and timeline.hours else 0.0
        frequency_hz = table.optional_number(row, labels["frequency"])
        readout = table.optional_number(row, labels["readout"])
        for one, own_frequency_hz in zip(series, frequencies, strict=True):
            if one.quantity == PLAIN and (name := table.text(row, labels["quantity"])):
                one = _named_series(one.column, name)
            value, status = _value(table, row, one.column, table.text(row, labels["status"]))
            yield Reading(
                row.line,
                one.unit or unit or "1",
                table.text(row, labels["group"]) or None,
                hours if one.hours is None else one.hours,
                timeline.dates[index] if timeline and timeline.dates else None,
                one.quantity,
                value,
                own_frequency_hz or frequency_hz,
                status,
                None if readout is None else int(readout),
                table.text(row, labels["campaign"]) or None,
            )


@lru_cache(maxsize=256)
def _named_series(column: Column, name: str) -> _Series:
    found = quantity_named(name)
    quantity, unit = (found[0].name, found[1]) if found else (name.casefold(), "")
    return _series_in(column, unit, quantity)


def _value(table: Table, row: Row, column: Column, status: str) -> tuple[float | None, str]:
    status = OK if status.casefold() in _GOOD else status.casefold()
    text = table.text(row, column).casefold()
    if text in _NO_VALUE:
        return None, _NO_VALUE[text] if status == OK else status
    value = table.number(row, column)
    bare = split_number(text)
    if status == OK and bare and abs(bare[0]) >= _OVERLOAD:
        return None, "overload"
    return value, status


def hours_from_dates(readings: list[Reading]) -> list[Reading]:
    starts: dict[tuple[str | None, str], datetime] = {}
    dated = [(reading, reading.time) for reading in readings if reading.time]
    for reading, time in dated:
        key = reading.group, reading.unit
        starts[key] = min(time, starts.get(key, time))
    return [replace(r, hours=hours_between(starts[r.group, r.unit], time)) for r, time in dated]
