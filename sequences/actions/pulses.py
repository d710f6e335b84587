"""Pulses. The host only closes a trigger: the rack's generator times them."""

import math

from sequences.actions.climate import reach
from sequences.actions.rig import Rig
from sequences.campaign.steps import Pulses, Surge
from sequences.journal.facts import Burst
from sequences.plan.planner import Cycles
from sequences.rack.equipment import Pulser, fitted
from sequences.waiting import Waits, attended, wait

_AFTER_BURST_S = 0.5


def surge(rig: Rig, step: Surge, from_hours: float) -> Waits[None]:
    """One pulse in the middle of every period of stress, so that none meets a readout."""
    hours, last = rig.watch.stress_clock.hours, rig.progress.burst
    period = math.floor((hours - from_hours) / step.every_h - 0.5)
    due_hours = from_hours + (period + 0.5) * step.every_h
    if period >= 0 and (last is None or last.stress_hours < due_hours):
        rig.watch.look(log=True)
        yield from _fire(rig, _pulser_for(rig, step))


def cycle(rig: Rig, action: Cycles) -> Waits[None]:
    yield from reach(rig, action.air)
    pulser = _pulser_for(rig, action.step)
    yield from rig.fixture.put_on_rail(rig.active_units)
    while rig.progress.pulses_in(*rig.progress.next_place) < action.step.count:
        yield from _fire(rig, pulser)
    yield from rig.fixture.make_cold()


def _pulser_for(rig: Rig, pulses: Pulses) -> Pulser:
    return next(
        pulser
        for pulser in fitted(rig.rack.wiring).pulsers
        if pulses.matches(pulser.voltage, pulser.width_s)
    )


def _fire(rig: Rig, pulser: Pulser) -> Waits[None]:
    switch, channel = pulser.trigger
    hours = rig.progress.stress_hours
    # On record first: a crash may cut a burst short, but never doubles one.
    rig.record.commit(Burst(*rig.progress.next_place, hours, pulser.count, pulser.voltage.volts))
    yield from attended(switch.set_relays, close=[channel])
    yield from wait(
        rig.clock, (pulser.count - 1) * pulser.period_s + pulser.width_s + _AFTER_BURST_S
    )
    yield from attended(switch.set_relays, open=[channel])
