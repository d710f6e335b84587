"""Reading a chamber's climate, and deciding whether to believe it."""

from dataclasses import replace

from drivers.roles import OK, Climate, InstrumentError
from sequences.interruptions import Passing, Trip
from sequences.plan.planner import Air
from sequences.rack.equipment import Rack, fitted
from sequences.safety.frozen_sensor import Stillness
from sequences.safety.interlocks import Interlocks

_SENSORS_AGREE_K = 5.0


class FrozenSensor(InstrumentError):
    pass


class ClimateSensor:
    def __init__(self, rack: Rack, interlocks: Interlocks) -> None:
        self._rack = rack
        self._interlocks = interlocks
        self._stillness = Stillness(interlocks.campaign.watch.every_s)
        self.doubtful_s = 0.0
        """For how long nothing has shown that the readings are alive."""

    def read(self, now: float, held_at: Air | None) -> Climate:
        chamber, stillness = fitted(self._rack.chamber), self._stillness
        climate = chamber.read_climate()
        if climate.humidity_pct is not None and self._rack.humidity_range_pct is None:
            # An oven's controller has a register for it, and no sensor behind that.
            climate = replace(climate, humidity_pct=None)
        if climate.typed_in:
            air_c = self._thermocouple_c()
            return climate if air_c is None else replace(climate, temperature_c=air_c)
        stillness.note(climate, now, held_at)
        self.doubtful_s = stillness.doubtful_s
        if not (self.doubtful_s or stillness.frozen):
            return climate
        # In a dry oven the thermocouple can vouch for a reading that stands still.
        if self._rack.thermocouple and (held_at or climate).humidity_pct is None:
            self.doubtful_s = 0.0
            tolerance_k = self._interlocks.campaign.tolerance.temperature_k
            if not stillness.frozen or self._agrees(climate, tolerance_k):
                return climate
        if stillness.frozen and not climate.alarms:
            problem = f"its readings stand still at {climate.temperature_c:g} °C"
            raise FrozenSensor(chamber.name, problem, "Check its sensors and its controller")
        return climate

    def cross_check(self, climate: Climate | None, *, settled: bool) -> None:
        """With the rack's thermocouple, which also sees a runaway that the chamber does not."""
        if self._rack.thermocouple is None or (climate and climate.typed_in):
            return
        try:
            air_c = self._thermocouple_c()
        except InstrumentError as error:
            if settled and climate:
                raise Passing("instrument", str(error)) from error
            return
        if air_c is None:
            return
        if settled and climate and abs(air_c - climate.temperature_c) > _SENSORS_AGREE_K:
            raise Trip(
                "sensor",
                f"the chamber reports {climate.temperature_c:.1f} °C, "
                f"but the rack's thermocouple {air_c:.1f} °C",
            )
        self._interlocks.check_temperature(air_c, None, "the rack's thermocouple")

    def _agrees(self, climate: Climate, within_k: float) -> bool:
        air_c = self._thermocouple_c()
        return air_c is not None and abs(air_c - climate.temperature_c) <= within_k

    def _thermocouple_c(self) -> float | None:
        if self._rack.thermocouple is None:
            return None
        voltmeter, channel = self._rack.thermocouple
        if voltmeter.name in self._rack.by_hand:
            return None
        sample = voltmeter.read_temperature(channel, self._rack.thermocouple_type)
        if sample.status != OK:
            raise InstrumentError(voltmeter.name, f"the thermocouple is {sample.status}")
        return sample.value
