"""Holding units under stress until the stress clock reaches its mark."""

import math
from collections.abc import Callable, Collection

from sequences.actions.bias import bias_on, has_sense
from sequences.actions.climate import reach
from sequences.actions.monitor import LeakageHistory, Monitor
from sequences.actions.pulses import surge
from sequences.actions.rig import Rig
from sequences.actions.shorts import clear_the_rail, tell_shorts_from_opens
from sequences.campaign.model import Unit
from sequences.interruptions import Overload
from sequences.plan.planner import Stress
from sequences.rack.equipment import fitted
from sequences.waiting import UNTIL_WOKEN, Waits, attended

_CLOSE_ENOUGH_H = 1e-7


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
            yield from clear_the_rail(rig)
            if not rig.active_units or stopped():
                return
            yield from bias_on(rig, stress, load_a(stress, rig.active_units))
        else:
            watch.expect(stress)
        watch.stress = stress
        watch.look(log=True)
        yield from _endure(rig, stress, history)
        watch.look(log=True)
        watch.end_stress()
        # A failed unit, too, is taken off the rail only when the rail is cold.
        if stress.voltage:
            yield from attended(fitted(rig.rack.supply).switch_off)
        watch.all_off()
        if stress.voltage:
            yield from rig.fixture.make_cold()
            yield from tell_shorts_from_opens(rig)
        rig.note_found()
        rig.on_rail = ()


def _hours_left(rig: Rig, stress: Stress) -> float:
    return stress.until_hours - rig.watch.stress_clock.hours


def _endure(rig: Rig, stress: Stress, history: LeakageHistory) -> Waits[None]:
    """Until the mark, or until units must come off bias."""
    watch, clock = rig.watch, rig.clock
    monitor = Monitor(rig, stress, history) if stress.voltage and has_sense(rig) else None
    meters = rig.rack.meter_names(stress.then.meters) if stress.then else []
    if monitor and stress.voltage and not stress.voltage.ac:
        # Charging current through the sense resistors would look like a short.
        most_f = max(unit.part.capacitance_f for unit in rig.on_rail)
        monitor.due += 10 * fitted(rig.rack.wiring).sense_ohm * most_f
    while True:
        if monitor:
            monitor.follow_supply()
            if clock.monotonic() >= monitor.due:
                yield from monitor.scan()
                if rig.found:
                    return
        elif watch.output and watch.output.limiting and not watch.good:
            raise Overload("the supply is at its current limit")
        if stress.step.surge and watch.good:
            yield from surge(rig, stress.step.surge, stress.from_hours)
        left_h = _hours_left(rig, stress)
        if left_h > _CLOSE_ENOUGH_H:
            if watch.good:
                watch.due = min(watch.due, watch.looked_at + left_h * 3600)
        elif rig.leases.try_take(rig.name, meters):
            return
        yield monitor.due if monitor else UNTIL_WOKEN
