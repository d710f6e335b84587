"""C, DF and ESR. A suspicious reading is taken again on freshly closed relays; both are kept."""

import math
from dataclasses import asdict, replace

from drivers.roles import OK, Impedance, LcrPoint
from sequences.actions.measurements import would_fail
from sequences.actions.rig import Rig, exit_event
from sequences.campaign.measure import LCR_QUANTITIES, Measure
from sequences.campaign.model import Unit
from sequences.journal.facts import REPEATED, Exit, ExitReason, Fact, Reading
from sequences.rack.equipment import REFERENCE_POSITION, fitted
from sequences.waiting import AT_ONCE, Waits, attended

REFERENCE_UNIT = "(reference)"
_DRIFT_PCT = 0.2
# With nothing to compare it with, a loss above this may be a bad contact.
_SUSPECT_DF = 0.02
_Point = tuple[str, LcrPoint, list[str]]


def missing_points(rig: Rig, unit: Unit, measure: Measure) -> list[_Point]:
    return [p for p in _points(measure) if (unit.name, p[0]) not in rig.progress.measured]


def read_impedance(rig: Rig, unit: Unit, measure: Measure) -> Waits[None]:
    missing = missing_points(rig, unit, measure)
    if not missing:
        return
    lcr = fitted(rig.rack.lcr)
    # Far up in frequency a healthy part is no capacitor any more.
    lowest_hz = min(point.frequency_hz for _, point, _ in _points(measure))
    yield from rig.fixture.connect(unit, "lcr")
    for key, point, quantities in missing:
        for again in (False, True):
            raw = yield from attended(lcr.measure, point)
            impedance, readings = _corrected(rig, unit, (key, point, quantities), raw)
            lowest = point.frequency_hz == lowest_hz
            broken = broken_as(unit, impedance) if lowest else None
            doubt = None if again else broken or _doubt(rig, unit, impedance, readings, lowest)
            if doubt is None:
                break
            rig.record.commit(*(replace(r, status=REPEATED, note=doubt) for r in readings))
            yield from rig.fixture.disconnect(unit, "lcr")
            yield from rig.fixture.check_contacts()
            yield from rig.fixture.connect(unit, "lcr")
        if again:
            yield from rig.fixture.check_path(unit, "lcr", math.inf)
        if broken:
            left = Exit(unit.name, broken, rig.last_good_hours(unit), rig.progress.stress_hours)
            flagged: list[Fact] = [replace(reading, status=broken) for reading in readings]
            rig.record.commit(*flagged, left, exit_event(left))
            break
        rig.record.commit(*readings)
        yield AT_ONCE
    yield from rig.fixture.disconnect(unit, "lcr")


def read_reference(rig: Rig, measure: Measure) -> Waits[None]:
    """A stable capacitor outside the chamber, which shows whether the meter drifts."""
    point = measure.lcr_point("capacitance_f")
    if rig.rack.reference_f is None or point is None:
        return
    part = rig.units[0].part.model_copy(update={"capacitance_f": rig.rack.reference_f})
    unit = Unit(REFERENCE_UNIT, "", rig.cell, REFERENCE_POSITION, part)
    if (unit.name, point.key) in rig.progress.measured:
        return
    yield from rig.fixture.connect(unit, "lcr")
    raw = yield from attended(fitted(rig.rack.lcr).measure, point.point)
    impedance, readings = _corrected(rig, unit, (point.key, point.point, ["capacitance_f"]), raw)
    rig.record.commit(*readings)
    yield from rig.fixture.disconnect(unit, "lcr")
    firsts = (
        v for s, v in rig.progress.baselines.items() if s[0] == unit.name and s[2] == point.key
    )
    first_f, now_f = next(firsts, None), impedance.capacitance_f
    if first_f and now_f and abs(drift_pct := 100 * (now_f / first_f - 1)) > _DRIFT_PCT:
        message = f"the reference capacitor reads {drift_pct:+.2f} % from its first value"
        rig.record.event("drift", "warning", f"{message}: check the LCR meter")


def _points(measure: Measure) -> list[_Point]:
    points = [(lcr.key, lcr.point, lcr.stored) for lcr in measure.lcr]
    if sweep := measure.sweep:
        points += [
            (f"sweep {hz:g} Hz", LcrPoint(hz, sweep.level_v), list(LCR_QUANTITIES.values()))
            for hz in sweep.frequencies_hz
        ]
    return points


def _corrected(rig: Rig, unit: Unit, at: _Point, raw: Impedance) -> tuple[Impedance, list[Reading]]:
    key, point, quantities = at
    lcr, begun = fitted(rig.rack.lcr), fitted(rig.progress.readout)
    correction = rig.rack.correction(unit.position, raw.frequency_hz)
    impedance = correction.apply(raw) if correction else raw
    setup_id = rig.record.setup_id(lcr, **asdict(point))
    return impedance, [
        Reading(
            unit.name,
            begun.readout,
            key,
            begun.stress_hours,
            quantity,
            value := getattr(impedance, quantity),
            "no-value" if value is None and raw.status == OK else raw.status,
            lcr.name,
            setup_id,
            frequency_hz=raw.frequency_hz,
            raw_value=getattr(raw, quantity),
            correction_utc=correction.time_utc if correction else None,
        )
        for quantity in quantities
    ]


def broken_as(unit: Unit, impedance: Impedance) -> ExitReason | None:
    if impedance.status != OK or impedance.ohm is None:
        return None
    ohm = impedance.ohm
    nominal_ohm = 1 / (2 * math.pi * impedance.frequency_hz * unit.part.capacitance_f)
    if abs(ohm) > 100 * nominal_ohm and abs(ohm) > 100:
        return "open"
    return "short" if abs(ohm) < nominal_ohm / 2 and ohm.real > -ohm.imag else None


def _doubt(
    rig: Rig, unit: Unit, impedance: Impedance, readings: list[Reading], lowest: bool
) -> str | None:
    if impedance.status != OK:
        return f"the meter reported {impedance.status}"
    basis, key = fitted(rig.progress.readout).basis, readings[0].measurement
    values = {(unit.name, basis, key, r.quantity): r.value for r in readings if r.value is not None}
    if breach := would_fail(rig, unit, values):
        return breach
    for (_, _, _, quantity), value in values.items():
        usual = _usual(rig, unit, (basis, key, quantity))
        if usual is None:
            if lowest and quantity != "capacitance_f" and (impedance.df or 0) > _SUSPECT_DF:
                return f"a first reading with a DF of {impedance.df:.3g}"
            continue
        before, spread = usual
        if quantity == "capacitance_f":
            # Parts only lose capacitance; a gain is most likely a second unit on the bus.
            odd = before > 0 and value > before * (1 + 0.08 * spread)
        else:
            floor = 2e-4 * (1 if quantity == "df" else abs(fitted(impedance.ohm)))
            odd = value > abs(before) * (1 + 0.5 * spread) + floor
        if odd:
            return f"{quantity} jumped from {before:.4g} to {value:.4g}"
    return None


def _usual(rig: Rig, unit: Unit, series: tuple[str, str, str]) -> tuple[float, float] | None:
    """The unit's last value or, at a baseline, a neighbour's, with how loosely to compare."""
    latest = rig.progress.latest
    if (own := latest.get((unit.name, *series))) is not None:
        return own, 1.0
    for other in rig.units:
        if other.group == unit.group and (value := latest.get((other.name, *series))) is not None:
            return value, 4.0
    return None
