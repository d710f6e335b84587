"""Watlow F4, over Modbus RTU: temperature on loop 1 and humidity on loop 2."""

from dataclasses import dataclass

from drivers.chambers.chamber import CELSIUS, FAHRENHEIT, HUMIDITY, REMOTE_CURE, humidity_or_none
from drivers.chambers.modbus_controller import ModbusController
from drivers.link import link_options
from drivers.link.modbus import ADDRESS, RTU_PAUSE_S, signed
from drivers.model import Model, Option
from drivers.roles import Climate, Refused


@dataclass(frozen=True)
class _Loop:
    number: int
    value: int
    """The input's error and its alarm are in the two registers after it."""
    setpoint: int
    decimals: int
    low_limit: int
    """The high limit follows it."""


_TEMPERATURE, _HUMIDITY = _Loop(1, 100, 300, 606, 602), _Loop(2, 104, 319, 616, 612)
_MODEL_NUMBER = 5270
_PROFILE_STATE, _UNITS, _END_PROFILE = 200, 901, 1217
_SCALES = {0: FAHRENHEIT, 1: CELSIUS}


class WatlowF4(ModbusController):
    def greet(self) -> str:
        if (number := self.modbus.optional(0)) != _MODEL_NUMBER:
            raise self.not_the_model(f"its model number is {number}, not {_MODEL_NUMBER}")
        self.has_humidity = bool(self.options["humidity"]) and (
            self.modbus.optional(_HUMIDITY.setpoint) is not None
        )
        return f"Watlow F4,{number},address {self.whole_option('address')}"

    def run_at(self, temperature_c: float, humidity_pct: float | None) -> None:
        if self._profile_runs():
            raise Refused(self.name, "a profile is running", "End it on the panel")
        if humidity_pct is None:
            self._dry()
        self._set_point(_TEMPERATURE, self.scale_in(_UNITS, _SCALES).from_celsius(temperature_c))
        if humidity_pct is not None:
            self._set_point(_HUMIDITY, humidity_pct)
            self._set_event("humidity_event", 1)
        self._set_event("run_event", 1)

    def climate(self) -> Climate:
        alarms: list[str] = []
        temperature_c = self.scale_in(_UNITS, _SCALES).to_celsius(self._input(_TEMPERATURE, alarms))
        humidity_pct = None
        if self.has_humidity:
            humidity_pct = humidity_or_none(self._input(_HUMIDITY, alarms))
        trip_input = self.whole_option("trip_input")
        if trip_input and self.modbus.word(201 + 12 * (trip_input - 1)):
            alarms.append(f"limit trip on digital input {trip_input}")
        running = self._signed(_TEMPERATURE.setpoint) >= self._signed(_TEMPERATURE.low_limit)
        if running and (event := self._event_register("run_event")):
            running = self.modbus.word(event) == 1
        return Climate(temperature_c, humidity_pct, running, tuple(alarms))

    def halt(self) -> None:
        if self._profile_runs():
            self.modbus.write(_END_PROFILE, 1)
        self._set_event("run_event", 0)
        self._turn_off(_TEMPERATURE)
        self._dry()

    def _signed(self, register: int) -> int:
        return signed(self.modbus.word(register))

    def _profile_runs(self) -> bool:
        return self.modbus.word(_PROFILE_STATE) >= 2

    def _counts_per_unit(self, loop: _Loop) -> int:
        if (decimals := self.modbus.word(loop.decimals)) > 3:
            raise self.not_the_model(f"it claims {decimals} decimal places")
        return int(10**decimals)

    def _input(self, loop: _Loop, alarms: list[str]) -> float:
        try:
            value, error, alarm = self.modbus.read(loop.value, 3)
        except Refused:
            value, error, alarm = self.modbus.word(loop.value), 0, 0
        if error:
            alarms.append(f"input {loop.number} error")
        if alarm:
            alarms.append(f"alarm {loop.number}")
        return signed(value) / self._counts_per_unit(loop)

    def _set_point(self, loop: _Loop, value: float) -> None:
        counts = self._counts_per_unit(loop)
        low, high = (signed(word) / counts for word in self.modbus.read(loop.low_limit, 2))
        # Below the low limit it would take the setpoint, and turn the loop off.
        self.require_range(f"setpoint {loop.number}", round(value, 4), low, high, "in its units")
        self.modbus.ensure(loop.setpoint, round(value * counts), REMOTE_CURE)

    def _turn_off(self, loop: _Loop) -> None:
        self.modbus.ensure(loop.setpoint, self._signed(loop.low_limit) - 1, REMOTE_CURE)

    def _dry(self) -> None:
        if self.has_humidity:
            self._set_event("humidity_event", 0)
            self._turn_off(_HUMIDITY)

    def _event_register(self, option: str) -> int | None:
        event = self.whole_option(option)
        return 2000 + 10 * (event - 1) if event else None

    def _set_event(self, option: str, value: int) -> None:
        if register := self._event_register(option):
            self.modbus.ensure(register, value, REMOTE_CURE)


_EVENTS = tuple(range(9))
MODEL = Model(
    "watlow-f4",
    frozenset({"chamber"}),
    WatlowF4,
    options=link_options(baud=19200, pause=RTU_PAUSE_S, timeout=2.0)
    | {
        "address": ADDRESS,
        "humidity": HUMIDITY,
        "run_event": Option(int, 0, "event output that starts the chamber", choices=_EVENTS),
        "humidity_event": Option(int, 0, "event output that enables humidity", choices=_EVENTS),
        "trip_input": Option(int, 0, "digital input that a limit sets", choices=(0, 1, 2, 3, 4)),
    },
)
