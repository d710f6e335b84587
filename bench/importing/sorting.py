"""Sorts a file's readings into units, cells and readouts."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from bench.errors import BadInput
from bench.export.csv_file import without_guard
from bench.tables import Reading, ReadingsFile
from sequences.actions.measurements.lcr import REFERENCE_UNIT
from sequences.campaign.model import ONLY_CELL
from sequences.plan.actions import ROOM_BASIS

ONLY_GROUP = "all"
UNSTATED_BASIS, CHAMBER_BASIS = "not stated", "test conditions"
_STRESS_KEYS = {
    "temperature_c": ("temperature", "°C"),
    "humidity_pct": ("humidity", "%RH"),
    "voltage_v": ("voltage", "V"),
}
# Units are read one after another, so the hours of one readout may differ a little.
_SAME_READOUT_SHARE, _SAME_READOUT_H = 0.01, 12.0
_SAME_HOUR_H = 0.01


@dataclass
class Unit:
    name: str
    group: str
    readings: list[Reading]
    stress: dict[str, str]
    """As a campaign file would give it."""

    @property
    def cell(self) -> str:
        return "-".join(self.stress.values()).replace(" ", "").replace("°", "") or ONLY_CELL


@dataclass
class Readout:
    number: int
    hours: float
    basis: str = UNSTATED_BASIS
    readings: defaultdict[str, list[Reading]] = field(default_factory=lambda: defaultdict(list))
    """By unit."""


def units_of(file: ReadingsFile) -> list[Unit]:
    """A name that several groups use gets its group in front."""
    several = len({reading.campaign for reading in file.readings}) > 1
    own: defaultdict[tuple[str, str], list[Reading]] = defaultdict(list)
    for reading in file.readings:
        if reading.unit != REFERENCE_UNIT:
            parts = (reading.campaign if several else None, reading.group)
            group = " ".join(without_guard(part) for part in parts if part)
            own[group or ONLY_GROUP, without_guard(reading.unit)].append(reading)
    uses = Counter(name for _, name in own)
    _refuse_strays(file.source, {key: own[key] for key in own if uses[key[1]] > 1})
    steady = [
        key
        for key in _STRESS_KEYS
        if all(_steady_stress(file, key, readings) is not None for readings in own.values())
    ]
    return [
        Unit(
            name if uses[name] == 1 else f"{group} {name}",
            group,
            readings,
            _as_written({key: file.stress_by_line[readings[0].line][key] for key in steady}),
        )
        for (group, name), readings in own.items()
    ]


def _refuse_strays(source: str, namesakes: dict[tuple[str, str], list[Reading]]) -> None:
    """Two units of one name both have a baseline. Otherwise a group is misspelt."""
    firsts: dict[str, tuple[str, Reading]] = {}
    for (group, name), readings in namesakes.items():
        first = min(readings, key=lambda reading: reading.hours)
        other_group, other = firsts.setdefault(name, (group, first))
        if abs(first.hours - other.hours) > _SAME_HOUR_H:
            raise BadInput(
                f"{source}, line {first.line}: unit {name!r} is in the group {group!r} here, but "
                f"in {other_group!r} on line {other.line}. Spell its group one way, or give "
                "two units two names"
            )


def _steady_stress(file: ReadingsFile, key: str, readings: list[Reading]) -> float | None:
    levels = {file.stress_by_line.get(reading.line, {}).get(key) for reading in readings}
    return levels.pop() if len(levels) == 1 else None


def _as_written(stress: dict[str, float]) -> dict[str, str]:
    """A campaign says "no bias" and "dry" by leaving them out."""
    return {
        _STRESS_KEYS[key][0]: f"{level:g} {_STRESS_KEYS[key][1]}"
        for key, level in stress.items()
        if level > 0 or key == "temperature_c"
    }


def readouts_of(units: Sequence[Unit], *, numbered: bool) -> dict[str, list[Readout]]:
    """By cell, in order."""
    place_of = {} if numbered else _nominal_hours(units)
    found: defaultdict[str, dict[float, Readout]] = defaultdict(dict)
    for unit in units:
        in_cell = found[unit.cell]
        for reading in unit.readings:
            place = reading.readout if numbered else place_of[reading.hours]
            if place is not None:
                hours = reading.hours if numbered else place
                readout = in_cell.get(place) or in_cell.setdefault(place, Readout(0, hours))
                readout.hours = max(readout.hours, hours)
                readout.readings[unit.name].append(reading)
    for in_cell in found.values():
        for index, place in enumerate(sorted(in_cell)):
            in_cell[place].number = int(place) if numbered else index
    ordered = {cell: [each[place] for place in sorted(each)] for cell, each in found.items()}
    for readouts in ordered.values():
        _tell_hot_from_room(readouts)
    return ordered


def _nominal_hours(units: Sequence[Unit]) -> dict[float, float]:
    """For each hour in the file, that of its readout."""
    read_at: defaultdict[float, set[str]] = defaultdict(set)
    for unit in units:
        for reading in unit.readings:
            read_at[reading.hours].add(unit.name)
    tolerance_h = min(_SAME_READOUT_SHARE * max(read_at), _SAME_READOUT_H)
    rounds: list[list[float]] = []
    seen: set[str] = set()
    for hours in sorted(read_at):
        if not rounds or hours - rounds[-1][0] > tolerance_h or seen & read_at[hours]:
            rounds.append([])
            seen = set()
        rounds[-1].append(hours)
        seen |= read_at[hours]
    return {
        hours: one[-1] if index else one[0] for index, one in enumerate(rounds) for hours in one
    }


def _tell_hot_from_room(readouts: list[Readout]) -> None:
    """Two baselines are a room one and a hot one; a later twin is the one after recovery."""
    with_c = [
        readout
        for readout in readouts
        if any(r.quantity == "capacitance_f" for own in readout.readings.values() for r in own)
    ]
    baselines = [readout for readout in with_c if readout.hours < _SAME_HOUR_H]
    if not 1 < len(baselines) < len(with_c):
        return
    for readout in readouts:
        readout.basis = ROOM_BASIS
    before_h = -1.0
    for readout in with_c[len(baselines) - 1 :]:
        if readout.hours - before_h > _SAME_HOUR_H:
            readout.basis = CHAMBER_BASIS
        before_h = readout.hours
