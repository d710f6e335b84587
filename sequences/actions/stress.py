"""Holding units under stress until the stress clock reaches its mark."""

import math
from collections.abc import Callable, Collection

from drivers.roles import Bias
from sequences.actions.climate import reach
from sequences.actions.monitor import LeakageHistory, Monitor, exit_event
from sequences.actions.pulses import surge
from sequences.campaign.model import Unit
from sequences.facts import Exit
from sequences.interruptions import Passing
from sequences.plan import Stress
from sequences.rack import fitted
from sequences.rig import Rig
from sequences.waiting import UNTIL_WOKEN, Waits, attended, wait

_CLOSE_ENOUGH_H = 1e-7
_RISE_S = 60.0
_DC_LIMIT_A = 0.1
_AC_HEADROOM = 1.5


def load_a(stress: Stress, units: Collection[Unit]) -> float:
    """The current that healthy units draw. Under DC it is next to none."""
    if stress.voltage is None or not stress.voltage.ac:
        return 0.0
    load_f = sum(unit.part.capacitance_f for unit in units)
    return 2 * math.pi * stress.step.frequency_hz * load_f * stress.voltage.volts


def run_stress(
    rig: Rig, stress: Stress, history: LeakageHistory, stopped: Callable[[], bool]
) -> Waits[None]:
    watch = rig.watch
    while rig.active_units and not stopped() and _hours_left(rig, stress) > _CLOSE_ENOUGH_H:
        yield from reach(rig, stress.air)
        if stress.voltage:
            yield from _bias_on(rig, stress)
        watch.stress = stress
        watch.look(log=True)
        exits = yield from _endure(rig, stress, history)
        watch.look(log=True)
        watch.end_stress()
        rig.record.note(*exits, *map(exit_event, exits))
        # A failed unit, too, is taken off the rail only when the rail is cold.
        if stress.voltage:
            yield from attended(fitted(rig.rack.supply).switch_off)
            yield from rig.fixture.make_cold()
        watch.all_off()
        rig.on_rail = ()


def _hours_left(rig: Rig, stress: Stress) -> float:
    return stress.until_hours - rig.watch.stress_clock.hours


def _bias_on(rig: Rig, stress: Stress) -> Waits[None]:
    supply, voltage, step = fitted(rig.rack.supply), fitted(stress.voltage), stress.step
    units = rig.active_units
    usual_a = max(_AC_HEADROOM * load_a(stress, units), _DC_LIMIT_A)
    bias = Bias(
        voltage.volts,
        step.current_limit_a or min(usual_a, rig.rack.supply_max_a),
        step.frequency_hz if voltage.ac else None,
        watchdog_s=math.ceil(max(3 * rig.campaign.watch.every_s, 120)),
    )
    yield from attended(supply.clear_trips)
    yield from rig.fixture.put_on_rail(units)
    rig.on_rail = units
    # Time may have passed, and wet parts must never be energised.
    rig.watch.look()
    if not (rig.watch.good or rig.watch.awaits_operator):
        raise Passing("excursion", f"the chamber is not at {stress.air}, so the bias stays off")
    while not rig.watch.good:
        yield UNTIL_WOKEN
    # On record first, so that a crash from here on leaves a declared gap.
    rig.watch.expect(stress)
    yield from attended(supply.switch_on, bias)
    deadline = rig.clock.monotonic() + _RISE_S
    while True:
        output = yield from attended(supply.read_output)
        rig.interlocks.check_output(voltage, output)
        if rig.interlocks.bias_in_band(voltage, output):
            yield from rig.fixture.check_bias(voltage)
            return
        if rig.clock.monotonic() > deadline:
            if output.limiting and _has_sense(rig):
                return  # A short holds it down, and the first scan finds which.
            raise Passing("bias", f"the supply gives {output.voltage_v:.1f} V instead of {voltage}")
        yield from wait(rig.clock, 1.0)


def _has_sense(rig: Rig) -> bool:
    return bool(rig.rack.wiring and rig.rack.wiring.sense)


def _endure(rig: Rig, stress: Stress, history: LeakageHistory) -> Waits[list[Exit]]:
    """Until the mark, or until units must come off bias."""
    watch, clock = rig.watch, rig.clock
    monitor = Monitor(rig, stress, history) if stress.voltage and _has_sense(rig) else None
    meters = rig.rack.meter_names(stress.then.meters) if stress.then else []
    if monitor and stress.voltage and not stress.voltage.ac:
        # Charging current through the sense resistors would look like a short.
        most_f = max(unit.part.capacitance_f for unit in rig.on_rail)
        monitor.due += 10 * fitted(rig.rack.wiring).sense_ohm * most_f
    while True:
        if monitor:
            monitor.follow_supply()
            if clock.monotonic() >= monitor.due and (exits := (yield from monitor.scan())):
                return exits
        if stress.step.surge and watch.good:
            yield from surge(rig, stress.step.surge, stress.from_hours)
        left_h = _hours_left(rig, stress)
        if left_h > _CLOSE_ENOUGH_H:
            if watch.good:
                watch.due = min(watch.due, watch.looked_at + left_h * 3600)
        elif rig.leases.try_take(rig.name, meters):
            return []
        yield monitor.due if monitor else UNTIL_WOKEN
