"""Insulation resistance, absorption and I–V curves, all read on the insulation meter."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from drivers.roles import OK, Sample
from sequences.actions.measurements import check_contacts, would_fail
from sequences.actions.rig import Rig
from sequences.campaign.measure import Absorption, Insulation, IvSweep, Measure
from sequences.campaign.model import Unit
from sequences.journal.facts import REPEATED, Reading
from sequences.rack.equipment import fitted
from sequences.waiting import Waits, attended, wait

LATE = "late"
# The current falls with time, so a reading taken later than asked flatters the part.
_ON_TIME_S, _ON_TIME_SHARE = 5.0, 0.05


def read_currents(rig: Rig, unit: Unit, measure: Measure) -> Waits[None]:
    def lacks(key: str) -> bool:
        return (unit.name, key) not in rig.progress.measured

    if measure.insulation and lacks("insulation"):
        for again in (False, True):
            yield from _connected(rig, unit, partial(_insulation, measure.insulation, again))
            if not lacks("insulation"):
                break
    # A curve that was cut short is not taken again: the dielectric remembers the first try.
    if measure.absorption and lacks("absorption"):
        yield from _connected(rig, unit, partial(_absorption, measure.absorption))
    if measure.iv and lacks("iv"):
        yield from _connected(rig, unit, partial(_iv_sweep, measure.iv))


def _connected(rig: Rig, unit: Unit, test: Callable[[Rig, Unit], Waits[None]]) -> Waits[None]:
    yield from rig.fixture.connect(unit, "insulation")
    yield from test(rig, unit)
    yield from attended(fitted(rig.rack.insulation).switch_off)
    yield from rig.fixture.disconnect(unit, "insulation")
    yield from check_contacts(rig)


def _insulation(test: Insulation, again: bool, rig: Rig, unit: Unit) -> Waits[None]:
    started = yield from _apply(rig, test.voltage_v)
    leakage = yield from _read(
        rig, unit, ("insulation", "leakage_a"), test.voltage_v, started, test.after_s
    )
    if leakage.value is not None and leakage.value > 0:
        resistance = replace(leakage, value=test.voltage_v / leakage.value)
    else:
        status = "under-range" if leakage.status == OK else leakage.status
        resistance = replace(leakage, value=None, status=status)
    readings = [replace(resistance, quantity="insulation_ohm"), leakage]
    basis = fitted(rig.progress.readout).basis
    values = {(unit.name, basis, "insulation", r.quantity): r.value for r in readings if r.value}
    doubt = would_fail(rig, unit, values) if resistance.status == OK else resistance.status
    if doubt and not again:
        readings = [replace(reading, status=REPEATED, note=doubt) for reading in readings]
    rig.record.commit(*readings)


def _absorption(test: Absorption, rig: Rig, unit: Unit) -> Waits[None]:
    for quantity, voltage_v in (("polarisation_a", test.voltage_v), ("depolarisation_a", 0.0)):
        started = yield from _apply(rig, voltage_v)
        for after_s in test.times_s:
            reading = yield from _read(
                rig, unit, ("absorption", quantity), voltage_v, started, after_s
            )
            # A curve is fitted against the time really taken, so a late point is still good.
            status = OK if reading.status == LATE else reading.status
            rig.record.commit(replace(reading, status=status, voltage_v=test.voltage_v))


def _iv_sweep(test: IvSweep, rig: Rig, unit: Unit) -> Waits[None]:
    for voltage_v in test.voltages_v:
        started = yield from _apply(rig, voltage_v)
        reading = yield from _read(
            rig, unit, ("iv", "iv_current_a"), voltage_v, started, test.dwell_s
        )
        rig.record.commit(reading)


def _apply(rig: Rig, voltage_v: float) -> Waits[float]:
    yield from attended(fitted(rig.rack.insulation).apply, voltage_v)
    return rig.clock.monotonic()


def _read(
    rig: Rig, unit: Unit, what: tuple[str, str], voltage_v: float, started: float, after_s: float
) -> Waits[Reading]:
    meter, begun = fitted(rig.rack.insulation), fitted(rig.progress.readout)
    yield from wait(rig.clock, started + after_s - rig.clock.monotonic())
    elapsed_s = rig.clock.monotonic() - started
    sample: Sample = yield from attended(meter.read_current)
    yield from rig.fixture.check_path(unit, "insulation", voltage_v)
    late = elapsed_s - after_s > max(_ON_TIME_S, _ON_TIME_SHARE * after_s)
    return Reading(
        unit.name,
        begun.readout,
        what[0],
        begun.stress_hours,
        what[1],
        sample.value,
        LATE if late and sample.status == OK else sample.status,
        meter.name,
        rig.record.setup_id(meter, voltage_v=voltage_v),
        voltage_v=voltage_v,
        elapsed_s=elapsed_s,
    )
