"""The facts that a bench would have stored, had it taken these readings."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC
from statistics import fmean

from bench.importing.definition import measurement_of
from bench.importing.sorting import Readout, Unit
from bench.tables import Reading as FileReading
from bench.tables.quantities import CHANGE
from drivers.roles import OK
from sequences.journal.facts import (
    Assessment,
    Condition,
    Exit,
    ExitReason,
    LimitCheck,
    Reading,
    ReadoutBegun,
    StateChange,
)
from sequences.verdict.comparison import checked
from sequences.verdict.criteria import Criterion

Placed = tuple[str, float, object]
"""Cell, time and fact."""
_EXITS: dict[str, ExitReason] = {"short": "short", "open": "open"}


@dataclass
class Recorder:
    imported_utc: float
    """Readings without a date get this time, by which they are known later."""
    instruments: Mapping[int, str]
    """By line of the file."""
    followed: tuple[str, float | None] | None
    """The quantity and frequency from which ΔC/C is taken."""
    criteria: Sequence[Criterion]
    _baselines: dict[tuple[str, str], float] = field(default_factory=dict)
    _first_readouts: dict[str, Readout] = field(default_factory=dict)
    """By basis, in the cell at hand."""
    _broken: dict[str, dict[str, LimitCheck]] = field(default_factory=dict)

    def time_of(self, reading: FileReading) -> float:
        if (time := reading.time) is None:
            return self.imported_utc
        return time.replace(tzinfo=time.tzinfo or UTC).timestamp()

    def reading(self, cell: str, unit: str, reading: FileReading, readout: int | None) -> Placed:
        fact = Reading(
            unit,
            readout,
            measurement_of(reading, monitored=readout is None),
            reading.hours,
            reading.quantity,
            reading.value,
            reading.status,
            self.instruments.get(reading.line) or "imported",
            "",
            reading.frequency_hz,
        )
        return cell, self.time_of(reading), fact

    def cell(
        self, cell: str, units: Sequence[Unit], readouts: Sequence[Readout]
    ) -> Iterator[Placed]:
        """All but the readings."""
        self._first_readouts.clear()
        last_h: dict[str, float] = {}
        left: set[str] = set()
        ended_utc = self.imported_utc
        for readout in readouts:
            number, hours = readout.number, readout.hours
            times = [self.time_of(r) for own in readout.readings.values() for r in own]
            ended_utc = max(times)
            begun = ReadoutBegun(number, 0, number, readout.basis, hours, 0.0)
            yield cell, min(times), begun
            for name, own in readout.readings.items():
                broken = next((_EXITS[r.status] for r in own if r.status in _EXITS), None)
                if broken and name not in left:
                    left.add(name)
                    yield (
                        cell,
                        ended_utc,
                        Exit(name, broken, last_h.get(name, hours), hours, 0, number),
                    )
                for fact in self._compare(name, readout, begun):
                    yield cell, ended_utc, fact
                if any(reading.value is not None for reading in own):
                    last_h[name] = hours
        end_h = max((readout.hours for readout in readouts), default=0.0)
        for unit in units:
            if unit.name not in left and (hours := last_h.get(unit.name, 0.0)) < end_h:
                yield cell, ended_utc, Exit(unit.name, "withdrawn", hours, hours, 0, len(readouts))
        # A cell's hours are kept with its conditions. Of those, nothing is known.
        unknown = (None,) * 7
        yield cell, ended_utc, Condition(end_h, "unseen", *unknown, False, False)
        yield cell, self.imported_utc, StateChange("completed", "imported")

    def _compare(
        self, unit: str, readout: Readout, begun: ReadoutBegun
    ) -> list[LimitCheck | Assessment]:
        own = [r for r in readout.readings[unit] if (r.quantity, r.frequency_hz) == self.followed]
        if not own:
            return []
        values = [r.value for r in own if r.status == OK and r.value is not None]
        change_pct = fmean(values) if values else None
        if change_pct is not None and own[0].quantity != CHANGE:
            # A later reading as the baseline would hide the loss up to it.
            if self._first_readouts.setdefault(readout.basis, readout) is readout:
                self._baselines[unit, readout.basis] = change_pct
            baseline = self._baselines.get((unit, readout.basis))
            change_pct = 100 * change_pct / baseline - 100 if baseline else None
        broken, compared = (
            self._broken.setdefault(unit, {}),
            dict.fromkeys(self.criteria, change_pct),
        )
        facts = checked(self.criteria, compared, broken, unit, begun, change_pct)
        broken |= {
            f.criterion: f for f in facts if isinstance(f, LimitCheck) and f.outcome == "broken"
        }
        return facts
