"""The way to room conditions that wets no part. A readout, a hold and a stop all take it."""

from typing import NamedTuple

from drivers.roles import Climate
from sequences.rack.equipment import Rack, controls_humidity_at

ROOM_HUMIDITY_PCT = 40.0
DRY_PCT = 20.0
# Parts below the room's dew point get wet in air that is much warmer than they are.
COLD_C = 10.0
_WARMING_STEP_K = 4.0
WARMING_STEP_S = 600.0
"""For the parts to catch up after each step."""


class Setpoints(NamedTuple):
    temperature_c: float
    humidity_pct: float | None


def towards_room(rack: Rack, now: Climate | None, room_c: float) -> Setpoints:
    """Parts that cool stay warmer than the air, so only cold ones need several steps."""
    if now is None or now.temperature_c >= COLD_C:
        return setpoints_for(rack, room_c, ROOM_HUMIDITY_PCT)
    return setpoints_for(rack, round(now.temperature_c + _WARMING_STEP_K), DRY_PCT)


def setpoints_for(rack: Rack, temperature_c: float, humidity_pct: float | None) -> Setpoints:
    """As near as this rack's chamber takes them."""
    if humidity_pct is None or not controls_humidity_at(temperature_c):
        return Setpoints(temperature_c, None)
    return Setpoints(temperature_c, rack.humidity_near(humidity_pct))
