"""Switching the bias on, once everything that it could harm has been checked."""

import math
from dataclasses import replace

from drivers.roles import Bias, Refused, Supply
from sequences.actions.measurements import check_contacts
from sequences.actions.rig import Rig
from sequences.interruptions import Overload, Passing, Trip
from sequences.plan.planner import Stress
from sequences.rack.equipment import fitted
from sequences.rack.fixtures.relays import RelayFixture
from sequences.waiting import UNTIL_WOKEN, Waits, attended, wait

_RISE_S = 60.0
_DC_LIMIT_A = 0.1
_AC_HEADROOM = 1.5
# Harmless to relays and meters, also at its crest.
_PROBE_V = 20.0
_PROBE_TRIES = 3


def has_sense(rig: Rig) -> bool:
    return bool(rig.rack.wiring and rig.rack.wiring.sense)


def bias_on(rig: Rig, stress: Stress, load_a: float) -> Waits[None]:
    supply, voltage, step = fitted(rig.rack.supply), fitted(stress.voltage), stress.step
    units = rig.active_units
    usual_a = max(_AC_HEADROOM * load_a, _DC_LIMIT_A)
    bias = Bias(
        voltage.volts,
        step.current_limit_a or min(usual_a, rig.rack.supply_max_a),
        step.frequency_hz if voltage.ac else None,
        watchdog_s=math.ceil(max(3 * rig.campaign.watch.every_s, 120)),
    )
    yield from attended(supply.clear_trips)
    if not rig.fixture.contacts_checked:
        yield from check_contacts(rig)
    yield from _check_discharge_relay(rig, bias)
    yield from rig.fixture.put_on_rail(units)
    rig.on_rail = units
    # Time may have passed, and wet parts must never be energised.
    rig.watch.look()
    while rig.watch.awaits_operator:
        yield UNTIL_WOKEN
    if not rig.watch.good:
        cause = rig.watch.blindness or f"the chamber is not at {stress.air}"
        raise Passing("excursion", f"the bias stays off: {cause}")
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
            if output.limiting and has_sense(rig):
                return  # A short holds it down, and the first scan finds which.
            message = f"the supply gives {output.voltage_v:.1f} V instead of {voltage}"
            raise Overload(message) if output.limiting else Passing("bias", message)
        yield from wait(rig.clock, 1.0)


def _check_discharge_relay(rig: Rig, bias: Bias) -> Waits[None]:
    """Welded, it would put its resistor across the bias. A few volts on the empty rail show it."""
    supply, wiring, fixture = rig.rack.driven_supply, rig.rack.wiring, rig.fixture
    if not (supply and wiring and wiring.rail_discharge and isinstance(fixture, RelayFixture)):
        return
    if bias.voltage_v <= _PROBE_V or not wiring.bias:
        return
    relay, resistor_a = [wiring.rail_discharge], _PROBE_V / wiring.discharge_ohm
    yield from fixture.move(open=relay)
    try:
        supply.switch_on(replace(bias, voltage_v=_PROBE_V))
    except Refused:  # It cannot go that low, or it has a fault that the real bias will meet.
        supply.clear_trips()
        return
    stuck = False
    open_a = yield from _probe_current(rig, supply)
    if 0.7 * resistor_a < open_a < 1.5 * resistor_a:
        # An offset of the supply's ammeter would not hide the resistor when it is switched in.
        yield from fixture.move(close=relay)
        closed_a = yield from _probe_current(rig, supply)
        stuck = abs(closed_a - open_a) < 0.1 * resistor_a
    supply.switch_off()
    if stuck:
        raise Trip("relay", "the rail's discharge relay is stuck closed")


def _probe_current(rig: Rig, supply: Supply) -> Waits[float]:
    for _ in range(_PROBE_TRIES):
        output = supply.read_output()
        if abs(abs(output.voltage_v) - _PROBE_V) < 0.1 * _PROBE_V:
            return abs(output.current_a or 0.0)
        yield from wait(rig.clock, 1.0)
    return 0.0
