"""Eurotherm 2000 and 3000 series oven controllers, over Modbus RTU."""

from contextlib import suppress

from drivers.chambers.chamber import CELSIUS, FAHRENHEIT, KELVIN, REMOTE_CURE, Scale
from drivers.chambers.modbus_controller import ModbusController
from drivers.link import link_options
from drivers.link.modbus import ADDRESS, RTU_PAUSE_S, from_float, signed, to_float
from drivers.model import Model, Option, Setup
from drivers.roles import Climate, Refused
from drivers.scpi import flags

_PROCESS_VALUE, _SETPOINT, _OUTPUT = 1, 2, 3
_STATUS, _SETPOINT_LOW, _IDENTIFIER, _MANUAL = 75, 112, 122, 273
_UNITS, _DECIMALS, _RESOLUTION = 516, 525, 12550
# Only ever read: a wrong value written here can destroy the calibration.
_INSTRUMENT_MODE = 199
_FLOATS = 0x8000

_SCALES = {0: CELSIUS, 1: FAHRENHEIT, 2: KELVIN}
_IN_MANUAL = 1 << 4
_ALARMS = {1 << n: f"alarm {n + 1}" for n in range(4)} | {
    1 << 5: "sensor break",
    1 << 6: "loop break",
    1 << 7: "heater fault",
    1 << 10: "temperature out of range",
}


class Eurotherm(ModbusController):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._has_floats = True
        self._idle_c = 0.0

    def greet(self) -> str:
        identifier = self.modbus.optional(_IDENTIFIER)
        if not identifier:
            raise self.not_the_model(f"register {_IDENTIFIER} names no model")
        try:
            self.modbus.read(_FLOATS + 2 * _PROCESS_VALUE, 2)
            self._has_floats = True
        except Refused:
            self._has_floats = False
        lowest_c = self._scale().to_celsius(self._values(_SETPOINT_LOW, 1)[0])
        self._idle_c = max(self.number_option("idle_temperature"), lowest_c)
        return f"Eurotherm,{identifier:04X},address {self.whole_option('address')}"

    def run_at(self, temperature_c: float, humidity_pct: float | None) -> None:
        if self.modbus.word(_INSTRUMENT_MODE):
            cure = "Return it to normal operation on its panel"
            raise Refused(self.name, "it is in standby or configuration mode", cure)
        self._set_point(temperature_c)
        self.modbus.ensure(_MANUAL, 0, REMOTE_CURE)

    def climate(self) -> Climate:
        scale = self._scale()
        actual_c, setpoint_c = map(scale.to_celsius, self._values(_PROCESS_VALUE, 2))
        status = self.modbus.word(_STATUS)
        running = (
            setpoint_c > self._idle_c + 0.6
            and not status & _IN_MANUAL
            and not self.modbus.word(_INSTRUMENT_MODE)
        )
        return Climate(actual_c, None, running, flags(status, _ALARMS))

    def halt(self) -> None:
        # It has no run switch. The low setpoint lasts through a power cut; 0 % acts at once,
        # where a rate limit would let the setpoint creep down. Manual mode can be locked out.
        with suppress(Refused):
            self.modbus.ensure(_MANUAL, 1)
        try:
            if self.modbus.word(_MANUAL):
                self.modbus.ensure(_OUTPUT, 0, "Switch the oven off by hand")
        finally:
            self._set_point(self._idle_c)

    def _scale(self) -> Scale:
        return self.scale_in(_UNITS, _SCALES)

    def _counts_per_degree(self) -> int:
        decimals = 0 if self.modbus.word(_RESOLUTION) else self.modbus.word(_DECIMALS)
        if decimals > 3:
            raise self.not_the_model(f"it claims {decimals} decimal places")
        return int(10**decimals)

    def _values(self, register: int, count: int) -> list[float]:
        """Floats where it has them, because they do not depend on the display's decimals."""
        if self._has_floats:
            words = self.modbus.read(_FLOATS + 2 * register, 2 * count)
            return [to_float(words[2 * n : 2 * n + 2], high_first=True) for n in range(count)]
        counts = self._counts_per_degree()
        return [signed(word) / counts for word in self.modbus.read(register, count)]

    def _set_point(self, temperature_c: float) -> None:
        counts = self._counts_per_degree()
        wanted = self._scale().from_celsius(temperature_c)
        step = 0.51 / counts
        # Its EEPROM takes about 100,000 writes, so an unchanged setpoint is never sent.
        if abs(self._values(_SETPOINT, 1)[0] - wanted) <= step:
            return
        if self._has_floats:
            self.modbus.write_many(_FLOATS + 2 * _SETPOINT, from_float(wanted, high_first=True))
        else:
            self.require_range("a setpoint", wanted, -32767 / counts, 32767 / counts, "degrees")
            self.modbus.write(_SETPOINT, round(wanted * counts))
        self.confirm("the setpoint", wanted, self._values(_SETPOINT, 1)[0], step, REMOTE_CURE)


MODEL = Model(
    "eurotherm",
    frozenset({"chamber"}),
    Eurotherm,
    options=link_options(pause=RTU_PAUSE_S, timeout=2.0)
    | {
        "address": ADDRESS,
        "idle_temperature": Option(float, 0.0, "the setpoint that stands for stopped", "°C"),
    },
)
