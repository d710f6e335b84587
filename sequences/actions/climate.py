"""Changing the climate without wetting the parts."""

from collections.abc import Callable
from contextlib import suppress

from drivers.roles import AwaitingOperator, Climate, InstrumentError
from sequences.actions.rig import Rig
from sequences.interruptions import Passing
from sequences.plan.planner import ROOM, Air, Hold
from sequences.rack.equipment import ROOM_HUMIDITY_PCT, controls_humidity_at, fitted
from sequences.safety.climate_sensor import FrozenSensor
from sequences.waiting import UNTIL_WOKEN, Waits, attended, wait

_DRY_PCT = 20.0
_DRY_ENOUGH_ABOVE_PCT = 15.0
_LIKE_THE_ROOM_K = 5.0
_PAST_THE_EDGE_S = 300.0


def hold(rig: Rig, action: Hold) -> Waits[None]:
    yield from reach(rig, action.air)
    yield from wait(rig.clock, action.hours * 3600)


def reach(rig: Rig, air: Air) -> Waits[None]:
    """Going up: heat, let the parts catch up, humidify. Going down: dry, then cool."""
    watch, interlocks = rig.watch, rig.interlocks
    if rig.rack.chamber is None or (watch.air == air and watch.settled):
        return
    setpoint_c = interlocks.setpoint_c(air)
    watch.air, watch.settled = None, False
    now = yield from _until(rig, lambda _: True, "a reading")
    away_k = abs(setpoint_c - interlocks.setpoint_c(watch.soaked)) if watch.soaked else None
    near_enough = watch.soaked == ROOM and air.humidity_pct is None
    parts_caught_up = away_k is not None and away_k <= (_LIKE_THE_ROOM_K if near_enough else 0)
    final_pct = ROOM_HUMIDITY_PCT if air == ROOM else air.humidity_pct
    if not interlocks.climate_in_band(air, now):
        parts_caught_up = False
        if interlocks.temperature_side(air, now) > 0:
            yield from _dry(rig, now)
        yield from _set(rig, air, setpoint_c, final_pct if air.humidity_pct is None else _DRY_PCT)
        yield from _until(rig, lambda c: not interlocks.temperature_side(air, c), str(air))
    if not parts_caught_up:
        if watch.air is None:
            yield from _set(rig, air, setpoint_c, final_pct)
        yield from wait(rig.clock, rig.campaign.ramp.soak_h * 3600)
        yield from _until(rig, lambda c: not interlocks.temperature_side(air, c), str(air))
    yield from _set(rig, air, setpoint_c, final_pct)
    arrived = yield from _until(rig, lambda c: interlocks.climate_in_band(air, c), str(air))
    if air.humidity_pct is not None and not (parts_caught_up or arrived.typed_in):
        # At the very edge of its band, a reading may be inside while the air is not yet.
        yield from wait(rig.clock, min(_PAST_THE_EDGE_S, rig.campaign.ramp.soak_h * 3600))
    watch.settled, watch.soaked = True, air
    watch.look()


def dry_out(rig: Rig, lasted_h: float) -> None:
    """While no action steers the chamber, it must not go on making air that could wet the parts."""
    watch, chamber, now = rig.watch, rig.rack.chamber, rig.watch.climate
    if chamber is None or chamber.name in rig.rack.by_hand:
        return
    with suppress(InstrumentError):
        if isinstance(watch.blindness, FrozenSensor):
            # A controller that cannot see would heat without end. Cooling also shows if it can.
            if chamber.read_climate().running:
                chamber.stop()
        elif watch.humid and now and now.running:
            cold = rig.interlocks.temperature_side(watch.humid, now) < 0
            if cold or lasted_h >= rig.campaign.safety.blind_limit_h:
                stay_c = min(round(now.temperature_c), rig.interlocks.setpoint_c(watch.humid))
                chamber.set_climate(stay_c, _humidity_setpoint(rig, stay_c, _DRY_PCT))
                watch.humid = None


def shelter(rig: Rig, *, stop: bool) -> Waits[None]:
    """Make a held cell safe. Neither its chamber nor its rack waits for the other."""
    chamber, room_c = rig.rack.chamber, rig.campaign.room.temperature_c

    def calm() -> None:
        if chamber and stop:
            chamber.stop()
        elif chamber:
            chamber.set_climate(room_c, rig.rack.humidity_near(ROOM_HUMIDITY_PCT))
        rig.watch.humid = None

    calmed = False
    with suppress(InstrumentError, AwaitingOperator):
        calm()
        calmed = True
    yield from rig.make_safe()
    if not calmed:
        yield from attended(calm)


def _dry(rig: Rig, now: Climate) -> Waits[None]:
    dry_pct = rig.rack.humidity_near(_DRY_PCT)
    if dry_pct is None or not controls_humidity_at(now.temperature_c):
        return
    enough_pct = dry_pct + _DRY_ENOUGH_ABOVE_PCT
    if (now.humidity_pct or 0) > enough_pct and now.temperature_c > 35:
        stay = Air(round(now.temperature_c))
        yield from _set(rig, stay, round(now.temperature_c), dry_pct)
        yield from _until(rig, lambda c: (c.humidity_pct or 0) <= enough_pct, "dry air")


def _set(rig: Rig, air: Air, temperature_c: float, humidity_pct: float | None) -> Waits[None]:
    watch, setpoint_pct = rig.watch, _humidity_setpoint(rig, temperature_c, humidity_pct)
    humid = air if air.humidity_pct is not None and (humidity_pct or 0) > _DRY_PCT else None
    # The order may arrive even if its answer does not.
    watch.humid = humid or watch.humid
    yield from attended(fitted(rig.rack.chamber).set_climate, temperature_c, setpoint_pct)
    watch.air, watch.humid = air, humid


def _humidity_setpoint(rig: Rig, temperature_c: float, humidity_pct: float | None) -> float | None:
    if humidity_pct is None or not controls_humidity_at(temperature_c):
        return None
    return rig.rack.humidity_near(humidity_pct)


def _until(rig: Rig, arrived: Callable[[Climate], bool], goal: str) -> Waits[Climate]:
    watch, timeout_h = rig.watch, rig.campaign.ramp.timeout_h
    deadline = rig.clock.monotonic() + timeout_h * 3600
    watch.look()
    while not (watch.climate and arrived(watch.climate)):
        # A person takes as long as a person takes.
        by_hand = watch.climate is None or watch.climate.typed_in
        if not by_hand and rig.clock.monotonic() > deadline:
            raise Passing("excursion", f"the chamber did not reach {goal} within {timeout_h:g} h")
        yield UNTIL_WOKEN
    return watch.climate
