"""Watlow F4T, over Modbus TCP or RTU, with Data Map 1."""

from typing import Literal

from drivers.chambers.chamber import (
    CELSIUS,
    FAHRENHEIT,
    HUMIDITY,
    REMOTE_CURE,
    Scale,
    humidity_or_none,
)
from drivers.chambers.modbus_controller import ModbusController
from drivers.link import link_options
from drivers.link.modbus import ADDRESS, RTU_PAUSE_S, from_float, to_float
from drivers.model import Model, Option, Setup
from drivers.roles import Climate, Refused

_SERIAL, _PART_NUMBER, _WORD_ORDER = 12, 16, 6736
_UNITS = {"tcp": 6730, "rtu": 14080}
# Loop 1; each further loop is 160 on.
_MODE, _SETPOINT_LIMITS, _SETPOINT, _ACTIVE_MODE, _PROCESS_VALUE = 2730, 2774, 2782, 2814, 2820
_CASCADE_SETPOINT, _CASCADE_AIR = 4042, 4182
_PROFILE_ACTION, _PROFILE_STATE = 16566, 16568
_EVENTS = (16594, 16596, 16598, 16600, 16822, 16824, 16826, 16828)

_OFF, _ON, _AUTO = 62, 63, 10
_HIGH_FIRST, _LOW_FIRST = 1330, 1331
_PROFILE_PAUSED, _END_PROFILE, _PROFILE_RUNNING = 146, 148, 149
_SCALES = {15: CELSIUS, 30: FAHRENHEIT}
# A block that is not fitted reads 0, or not at all.
_QUIET_ALARM, _QUIET_LIMIT = (None, 0, 12, 61, 88), (None, 0, 61)


class WatlowF4T(ModbusController):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._cascade = bool(self.options["cascade"])
        # A cascade has registers of its own, which leaves loop 1 to humidity.
        self._humidity_loop = 0 if self._cascade else 160
        self._high_first = False
        if self.framing() == "rtu":
            self.link.adjust(pause_s=max(self.link.settings.pause_s, RTU_PAUSE_S))

    def framing(self) -> Literal["rtu", "tcp"]:
        on_socket = self.link.resource.transport == "socket"
        return (
            "tcp" if (self.options["framing"] or ("tcp" if on_socket else "")) == "tcp" else "rtu"
        )

    def greet(self) -> str:
        if self.modbus.optional(_UNITS[self.framing()]) not in _SCALES:
            raise self.not_the_model("it is no F4T, or it is not set to Data Map 1")
        self._conventions()
        part = "".join(chr(word) for word in self.modbus.read(_PART_NUMBER, 15) if 32 < word < 127)
        high, low = self.modbus.read(_SERIAL, 2)[:: 1 if self._high_first else -1]
        self.has_humidity = bool(self.options["humidity"]) and bool(
            self.modbus.optional(_MODE + self._humidity_loop)
        )
        return f"Watlow F4T,{part},{high << 16 | low}"

    def run_at(self, temperature_c: float, humidity_pct: float | None) -> None:
        if self._profile_runs():
            raise Refused(self.name, "a profile is running", "End it on the panel")
        wanted = self._conventions().from_celsius(temperature_c)
        if humidity_pct is None:
            self._humidify(False)
        self._set_point(_CASCADE_SETPOINT if self._cascade else _SETPOINT, wanted)
        if humidity_pct is not None:
            self._set_point(_SETPOINT + self._humidity_loop, humidity_pct)
            self._humidify(True)
        self._run(True)

    def climate(self) -> Climate:
        scale = self._conventions()
        air = self._float(_CASCADE_AIR if self._cascade else _PROCESS_VALUE)
        humidity_pct = None
        if self.has_humidity:
            humidity_pct = humidity_or_none(self._float(_PROCESS_VALUE + self._humidity_loop))
        running = self._cascade or self.modbus.word(_ACTIVE_MODE) == _AUTO
        if running and (event := self.whole_option("run_event")):
            running = self.modbus.word(_EVENTS[event - 1]) == _ON
        return Climate(scale.to_celsius(air), humidity_pct, running, self._alarms())

    def halt(self) -> None:
        if self._profile_runs():
            self.modbus.write(_PROFILE_ACTION, _END_PROFILE)
        self._run(False)
        self._humidify(False)

    def _conventions(self) -> Scale:
        """Word order and unit belong to the port, and any other client can change them."""
        if self.framing() == "tcp":
            order = self.modbus.word(_WORD_ORDER)
            if order not in (_HIGH_FIRST, _LOW_FIRST):
                raise self.not_the_model(f"its word order has the unknown code {order}")
            self._high_first = order == _HIGH_FIRST
        else:
            # No register is known for RTU, but only one order makes sense of the top setpoint.
            words = self.modbus.read(_SETPOINT_LIMITS + 2, 2)
            orders = [o for o in (False, True) if 10 <= to_float(words, high_first=o) <= 1e5]
            if len(orders) != 1:
                cure = "Set loop 1's highest setpoint to a whole number"
                raise Refused(self.name, "its word order cannot be told", cure)
            self._high_first = orders[0]
        return self.scale_in(_UNITS[self.framing()], _SCALES)

    def _float(self, register: int) -> float:
        return to_float(self.modbus.read(register, 2), high_first=self._high_first)

    def _set_point(self, register: int, value: float) -> None:
        if abs(self._float(register) - value) > 0.005:
            self.modbus.write_many(register, from_float(value, high_first=self._high_first))
        self.confirm("a setpoint", value, self._float(register), 0.06, REMOTE_CURE)

    def _profile_runs(self) -> bool:
        return self.modbus.optional(_PROFILE_STATE) in (_PROFILE_RUNNING, _PROFILE_PAUSED)

    def _run(self, on: bool) -> None:
        if not self._cascade:
            self.modbus.ensure(_MODE, _AUTO if on else _OFF, REMOTE_CURE)
        elif not self.whole_option("run_event"):
            raise Refused(self.name, "a cascade cannot be stopped", "Give the option run_event")
        self._set_event("run_event", on)

    def _humidify(self, on: bool) -> None:
        if self.has_humidity:
            self.modbus.ensure(_MODE + self._humidity_loop, _AUTO if on else _OFF, REMOTE_CURE)
            self._set_event("humidity_event", on)

    def _set_event(self, option: str, on: bool) -> None:
        if event := self.whole_option(option):
            self.modbus.ensure(_EVENTS[event - 1], _ON if on else _OFF, REMOTE_CURE)

    def _alarms(self) -> tuple[str, ...]:
        read = self.modbus.optional
        alarms = [
            f"alarm {n + 1}"
            for n in range(self.whole_option("alarms"))
            if read(1356 + 100 * n) not in _QUIET_ALARM
        ]
        limits = [
            f"limit {n + 1} tripped"
            for n in range(self.whole_option("limits"))
            if read(11250 + 60 * n) == 28
            or read(11264 + 60 * n) == 32
            or read(11288 + 60 * n) not in _QUIET_LIMIT
        ]
        return (*alarms, *limits)


_NUMBERS = tuple(range(9))
MODEL = Model(
    "watlow-f4t",
    frozenset({"chamber"}),
    WatlowF4T,
    options=link_options(timeout=2.0)
    | {
        "address": ADDRESS,
        "framing": Option(str, None, "else tcp on a socket, rtu on a port", choices=("tcp", "rtu")),
        "humidity": HUMIDITY,
        "cascade": Option(bool, False, "temperature is on a cascade loop"),
        "run_event": Option(int, 1, "event that starts the chamber, 0 for none", choices=_NUMBERS),
        "humidity_event": Option(int, 0, "event that enables humidity", choices=_NUMBERS),
        "alarms": Option(int, 2, "how many alarm blocks to watch", choices=tuple(range(15))),
        "limits": Option(int, 1, "how many limit blocks to watch", choices=tuple(range(7))),
    },
)
