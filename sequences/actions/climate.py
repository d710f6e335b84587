"""Changing the climate without wetting the parts."""

from collections.abc import Callable

from drivers.roles import Climate
from sequences.interruptions import Passing
from sequences.plan import ROOM, Air, Hold
from sequences.rack import ROOM_HUMIDITY_PCT, fitted
from sequences.rig import Rig
from sequences.waiting import UNTIL_WOKEN, Waits, attended, wait

_DRY_PCT = 20.0
_DRY_ENOUGH_ABOVE_PCT = 15.0
# Chambers control humidity only between these temperatures.
_HUMIDITY_FROM_C, _HUMIDITY_TO_C = 10.0, 95.0


def hold(rig: Rig, action: Hold) -> Waits[None]:
    yield from reach(rig, action.air)
    yield from wait(rig.clock, action.hours * 3600)


def reach(rig: Rig, air: Air) -> Waits[None]:
    """Going up: heat, let the parts catch up, humidify. Going down: dry, then cool."""
    watch, interlocks = rig.watch, rig.interlocks
    if rig.rack.chamber is None or (watch.air == air and watch.settled):
        return
    logged = rig.progress.condition
    setpoint_c = interlocks.setpoint_c(air)
    # New parts are at room temperature, whatever the air says.
    parts_caught_up = (
        logged.phase in ("settled", "counting") and logged.set_temperature_c == setpoint_c
        if logged and logged.set_temperature_c is not None
        else air.humidity_pct is None and abs(setpoint_c - interlocks.setpoint_c(ROOM)) < 5
    )
    watch.air, watch.settled = None, False
    now = yield from _until(rig, lambda _: True, "a reading")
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
    yield from _until(rig, lambda c: interlocks.climate_in_band(air, c), str(air))
    watch.settled = True
    watch.look()


def _dry(rig: Rig, now: Climate) -> Waits[None]:
    dry_pct = rig.rack.humidity_near(_DRY_PCT)
    if dry_pct is None or not _HUMIDITY_FROM_C <= now.temperature_c <= _HUMIDITY_TO_C:
        return
    enough_pct = dry_pct + _DRY_ENOUGH_ABOVE_PCT
    if (now.humidity_pct or 0) > enough_pct and now.temperature_c > 35:
        stay = Air(round(now.temperature_c), dry_pct)
        yield from _set(rig, stay, round(now.temperature_c), dry_pct)
        yield from _until(rig, lambda c: (c.humidity_pct or 0) <= enough_pct, "dry air")


def _set(rig: Rig, air: Air, temperature_c: float, humidity_pct: float | None) -> Waits[None]:
    controlled = humidity_pct is not None and _HUMIDITY_FROM_C <= temperature_c <= _HUMIDITY_TO_C
    humidity_pct = rig.rack.humidity_near(humidity_pct or 0) if controlled else None
    yield from attended(fitted(rig.rack.chamber).set_climate, temperature_c, humidity_pct)
    rig.watch.air = air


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
