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
from sequences.campaign.limits import Change
from sequences.journal.facts import (
    Assessment,
    Condition,
    Exit,
    ExitReason,
    Reading,
    ReadoutBegun,
    StateChange,
    Verdict,
)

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
    limit: Change | None
    _baselines: dict[tuple[str, str], float] = field(default_factory=dict)
    _first_readouts: dict[str, Readout] = field(default_factory=dict)
    """By basis, in the cell at hand."""
    _failures: dict[str, str] = field(default_factory=dict)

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
            yield cell, min(times), ReadoutBegun(number, 0, number, readout.basis, hours, 0.0)
            for name, own in readout.readings.items():
                broken = next((_EXITS[r.status] for r in own if r.status in _EXITS), None)
                if broken and name not in left:
                    left.add(name)
                    yield cell, ended_utc, Exit(name, broken, last_h.get(name, hours), hours)
                if assessment := self._assess(name, readout):
                    yield cell, ended_utc, assessment
                if any(reading.value is not None for reading in own):
                    last_h[name] = hours
        end_h = max((readout.hours for readout in readouts), default=0.0)
        for unit in units:
            if unit.name not in left and (hours := last_h.get(unit.name, 0.0)) < end_h:
                yield cell, ended_utc, Exit(unit.name, "withdrawn", hours, hours)
        # A cell's hours are kept with its conditions. Of those, nothing is known.
        unknown = (None,) * 7
        yield cell, ended_utc, Condition(end_h, "unseen", *unknown, False, False)
        yield cell, self.imported_utc, StateChange("completed", "imported")

    def _assess(self, unit: str, readout: Readout) -> Assessment | None:
        own = [r for r in readout.readings[unit] if (r.quantity, r.frequency_hz) == self.followed]
        if not own:
            return None
        values = [r.value for r in own if r.status == OK and r.value is not None]
        change_pct = fmean(values) if values else None
        if change_pct is not None and own[0].quantity != CHANGE:
            # A later reading as the baseline would hide the loss up to it.
            if self._first_readouts.setdefault(readout.basis, readout) is readout:
                self._baselines[unit, readout.basis] = change_pct
            baseline = self._baselines.get((unit, readout.basis))
            change_pct = 100 * change_pct / baseline - 100 if baseline else None
        if self.limit and change_pct is not None and not self.limit.allows(change_pct):
            self._failures.setdefault(unit, f"ΔC/C {change_pct:+.2f} % (limit {self.limit})")
        verdict: Verdict = "pass"
        if reason := self._failures.get(unit, ""):
            verdict = "fail"
        elif change_pct is None:
            verdict, reason = "incomplete", "no valid reading or baseline of C"
        return Assessment(unit, readout.number, readout.hours, change_pct, verdict, reason)
