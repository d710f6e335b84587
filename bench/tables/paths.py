"""One quantity of each unit against hours, for a forecast."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

from bench.errors import BadInput
from bench.tables.quantities import CHANGE, PLAIN, quantity_named
from bench.tables.readings import OK, Reading, ReadingsFile, hours_from_dates, read_readings
from bench.tables.table import listed

_PREFERRED = (PLAIN, "capacitance_f", CHANGE)
_STRESS_SYMBOLS = {"temperature_c": "C", "humidity_pct": "%", "voltage_v": "V"}
# The clock can tick for a moment between two readouts that belong to one stress hour.
_SAME_HOUR_H = 0.25
_SAME_HOUR_SHARE = 1e-3


@dataclass(frozen=True)
class UnitPath:
    """`hours` rise strictly. `others` are the unit's other quantities, as (hours, values)."""

    unit: str
    group: str | None
    hours: list[float]
    values: list[float]
    others: dict[str, tuple[list[float], list[float]]]


@dataclass(frozen=True)
class PathsFile:
    source: str
    quantity: str
    frequency_hz: float | None
    paths: list[UnitPath]
    notes: list[str]


def read_paths(
    path: Path | str, quantity: str | None = None, frequency_hz: float | None = None
) -> PathsFile:
    """By default capacitance, at its lowest frequency."""
    named = quantity_named(quantity) if quantity else None
    quantity = named[0].name if named else quantity
    file = read_readings(path, quantity or PLAIN)
    readings, notes = file.readings, []
    if file.numbered and not any(r.hours for r in readings) and all(r.time for r in readings):
        readings = hours_from_dates(readings)
        notes.append("there are no stress hours, so hours count from each unit's first reading.")
    quantity, frequency_hz = _choose(file, quantity, frequency_hz)
    by_unit: dict[tuple[str | None, str | None, str], list[Reading]] = defaultdict(list)
    for reading in readings:
        by_unit[reading.campaign, reading.group, reading.unit].append(reading)
    several_campaigns = len({campaign for campaign, _, _ in by_unit}) > 1
    cells = _cells(file, list(by_unit.values()))
    aside: Counter[str] = Counter()
    paths, without = [], []
    for ((campaign, group, unit), own), cell in zip(by_unit.items(), cells, strict=True):
        chosen = [r for r in own if (r.quantity, r.frequency_hz) == (quantity, frequency_hz)]
        aside["of another quantity or frequency"] += len(own) - len(chosen)
        hours, values = _points(chosen, file.numbered, aside)
        if hours:
            parts = (campaign if several_campaigns else None, group, cell)
            name = " ".join(part for part in parts if part) or None
            paths.append(UnitPath(unit, name, hours, values, _others(own, quantity, file.numbered)))
        else:
            without.append(unit)
    if not paths:
        raise BadInput(
            f"{file.source}: no reading of {quantity} is usable. A path needs rows with a value, "
            "the status 'ok' and, in an export, a readout number."
        )
    notes += [f"{count} readings set aside: {why}." for why, count in aside.items() if count]
    if without:
        notes.append(f"no usable reading, and so no forecast, for unit {listed(without)}.")
    notes = [*file.notes, *(f"{file.source}: {note}" for note in notes)]
    return PathsFile(file.source, quantity, frequency_hz, paths, notes)


def _choose(
    file: ReadingsFile, quantity: str | None, frequency_hz: float | None
) -> tuple[str, float | None]:
    present = list(dict.fromkeys(reading.quantity for reading in file.readings))
    if quantity is None:
        quantity = next((name for name in _PREFERRED if name in present), None)
        quantity = quantity or (present[0] if len(present) == 1 else None)
    if quantity is None or quantity not in present:
        raise BadInput(
            f"{file.source}: no readings of {quantity or 'capacitance'}. "
            f"Choose --quantity from {listed(present)}."
        )
    readings = [reading for reading in file.readings if reading.quantity == quantity]
    if frequency_hz is None:
        return quantity, _regular_frequencies(readings)[0]
    frequencies = sorted({reading.frequency_hz for reading in readings if reading.frequency_hz})
    for frequency in frequencies:
        if abs(frequency_hz / frequency - 1) < 0.01:
            return quantity, frequency
    known = listed(f"{frequency:g} Hz" for frequency in frequencies)
    cure = f"Choose --frequency from {known}." if known else "Leave --frequency out."
    raise BadInput(f"{file.source}: no readings of {quantity} at {frequency_hz:g} Hz. {cure}")


def _regular_frequencies(readings: list[Reading]) -> list[float | None]:
    """Lowest first, without those of an occasional sweep."""
    counts = Counter(reading.frequency_hz for reading in readings)
    most = max(counts.values())
    return sorted((hz for hz in counts if counts[hz] >= most / 2), key=lambda hz: hz or 0)


def _cells(file: ReadingsFile, by_unit: list[list[Reading]]) -> list[str]:
    """Names each unit's stress, by the columns that differ between units but not within one."""
    seen = [[file.stress_by_line.get(reading.line, {}) for reading in own] for own in by_unit]
    telling = [
        name
        for name in _STRESS_SYMBOLS
        if all(len({stress.get(name) for stress in own}) == 1 for own in seen)
        and len({own[0].get(name) for own in seen}) > 1
    ]
    return [",".join(f"{own[0][n]:g}{_STRESS_SYMBOLS[n]}" for n in telling) for own in seen]


def _others(
    own: list[Reading], quantity: str, numbered: bool
) -> dict[str, tuple[list[float], list[float]]]:
    others = {}
    for name in dict.fromkeys(r.quantity for r in own if r.quantity != quantity):
        readings = [reading for reading in own if reading.quantity == name]
        regular = _regular_frequencies(readings)
        # At low frequency ESR is mostly dielectric loss, and says little about the electrodes.
        frequency_hz = regular[-1 if name == "esr_ohm" else 0]
        readings = [reading for reading in readings if reading.frequency_hz == frequency_hz]
        monitored = all(reading.readout is None for reading in readings)
        others[name] = _points(readings, numbered and not monitored, Counter())
    return others


def _points(
    readings: list[Reading], numbered: bool, aside: Counter[str]
) -> tuple[list[float], list[float]]:
    if numbered:
        in_readouts = [reading for reading in readings if reading.readout is not None]
        aside["monitored between readouts"] += len(readings) - len(in_readouts)
        # Before the status is looked at, so that a room reading never stands in for a bad hot one.
        readings = _like_with_like(in_readouts)
        aside[
            "of readouts that share a stress hour, where like is compared with like by taking "
            "the last at the start and the first elsewhere"
        ] += len(in_readouts) - len(readings)
    by_hour: dict[float, list[float]] = defaultdict(list)
    for reading in readings:
        if reading.status == OK and reading.value is not None:
            by_hour[reading.hours].append(reading.value)
        else:
            aside[f"status {reading.status!r}"] += 1
    aside["averaged with another of the same unit and hour"] += sum(
        len(values) - 1 for values in by_hour.values()
    )
    hours = sorted(by_hour)
    return hours, [fmean(by_hour[hour]) for hour in hours]


def _like_with_like(readings: list[Reading]) -> list[Reading]:
    hours = {reading.readout or 0: reading.hours for reading in readings}
    tolerance = min(_SAME_HOUR_H, _SAME_HOUR_SHARE * max(hours.values(), default=0))
    kept: list[int] = []
    for readout in sorted(hours):
        if not kept or abs(hours[readout] - hours[kept[-1]]) > tolerance:
            kept.append(readout)
        elif len(kept) == 1:
            kept[0] = readout
    wanted = set(kept)
    return [reading for reading in readings if reading.readout in wanted]
