"""Espec chambers with a P300 or SCP-220 controller."""

import re

from drivers.chambers.chamber import REMOTE_CURE, ChamberDriver, humidity_or_none
from drivers.link import link_options
from drivers.model import Model, Option
from drivers.roles import Climate, Refused

_AFTER_SETTING_S = 0.5
_LIMIT_MARGIN_K = 10.0

_DEGREES = r"(-?\d{1,3}\.\d)"
_PERCENT = r"(\d{1,3})"
_MODE = r"(OFF|STANDBY|CONSTANT|RUN[A-Z ]*|RMT RUN[A-Z ]*)"
# Without humidity the second field is empty on some controllers and absent on others.
_MONITOR = re.compile(rf"{_DEGREES},(?:(?:{_PERCENT})?,)?{_MODE},(\d\d?)", re.ASCII)
_TEMPERATURE = re.compile(",".join([_DEGREES] * 4), re.ASCII)
_HUMIDITY = re.compile(rf"(?:{_PERCENT})?,(OFF|\d{{1,3}}),{_PERCENT},{_PERCENT}", re.ASCII)
_ALARMS = re.compile(r"\d\d?((?:,\d+)*)", re.ASCII)
_TYPE = re.compile(r"[ -~]+,[ -~]+,[ -~]+")
_TEXT = re.compile(r"[ -~]+")
_CURES = {
    "PROTECT ON": "Turn off the remote-setting protection on its panel",
    "DATA OUT OF RANGE": "Check the setpoint against its range and its alarm limits",
}


class Espec(ChamberDriver):
    def greet(self) -> str:
        kind, firmware = self._ask("TYPE?", _TYPE)[0], self._ask("ROM?", _TEXT)[0]
        try:
            self.has_humidity = bool(self._ask("HUMI?", _TEXT))
        except Refused:
            self.has_humidity = False
        return f"Espec,{kind},{firmware.strip()}"

    def run_at(self, temperature_c: float, humidity_pct: float | None) -> None:
        if "RUN" in self._ask("MON?", _MONITOR)[3]:
            raise Refused(self.name, "a program is running", "Stop it on the panel")
        if self.has_humidity and humidity_pct is None:
            self._set_humidity(None)
        self._set_temperature(round(temperature_c, 1))
        if humidity_pct is not None:
            self._set_humidity(round(humidity_pct))
        self._set_mode("CONSTANT")

    def climate(self) -> Climate:
        temperature, humidity, mode, alarm_count = self._ask("MON?", _MONITOR).groups()
        alarms: tuple[str, ...] = ()
        if int(alarm_count):
            numbers = re.findall(r"\d+", self._ask("ALARM?", _ALARMS)[1])
            alarms = tuple(f"alarm {number}" for number in numbers or ["on the panel"])
        humidity_pct = humidity_or_none(float(humidity)) if humidity else None
        return Climate(float(temperature), humidity_pct, mode not in ("OFF", "STANDBY"), alarms)

    def halt(self) -> None:
        if self._ask("MON?", _MONITOR)[3] not in ("OFF", "STANDBY"):
            self._set_mode("STANDBY")

    def _set_temperature(self, wanted_c: float) -> None:
        high_c, low_c = map(float, self._ask("TEMP?", _TEMPERATURE).groups()[2:])
        if self.options["widen_limits"]:
            if wanted_c > high_c:
                self._set(f"TEMP, H{wanted_c + _LIMIT_MARGIN_K:.1f}")
            if wanted_c < low_c:
                self._set(f"TEMP, L{wanted_c - _LIMIT_MARGIN_K:.1f}")
        self._set(f"TEMP, S{wanted_c:.1f}")
        self.confirm("the temperature", wanted_c, float(self._ask("TEMP?", _TEMPERATURE)[2]))

    def _set_humidity(self, wanted_pct: int | None) -> None:
        if wanted_pct is not None and self.options["widen_limits"]:
            high_pct, low_pct = map(int, self._ask("HUMI?", _HUMIDITY).groups()[2:])
            if wanted_pct > high_pct:
                self._set("HUMI, H100")
            if wanted_pct < low_pct:
                self._set("HUMI, L0")
        wanted = "OFF" if wanted_pct is None else str(wanted_pct)
        self._set(f"HUMI, S{wanted}")
        if (read := self._ask("HUMI?", _HUMIDITY)[2]).lstrip("0") != wanted.lstrip("0"):
            problem = f"the humidity was set to {wanted} but reads {read}"
            raise Refused(self.name, problem, REMOTE_CURE)

    def _set_mode(self, mode: str) -> None:
        self._set(f"MODE, {mode}")
        if (read := self._ask("MON?", _MONITOR)[3]) != mode:
            problem = f"it is in mode {read}, not {mode}"
            raise Refused(self.name, problem, "Clear any alarm on its panel")

    def _exchange(self, command: str) -> str:
        address = self.options["address"]
        reply = self.link.query(command if address is None else f"{address},{command}")
        if reply.startswith("NA:") and _TEXT.fullmatch(reply):
            reason = reply[3:].strip()
            raise Refused(self.name, f"{command} was refused: {reason}", _CURES.get(reason, ""))
        return reply

    def _ask(self, query: str, form: re.Pattern[str]) -> re.Match[str]:
        reply = self._exchange(query)
        # In the old echo mode the data is on a second line.
        if reply.startswith("OK:") and reply.endswith(query):
            reply = self.link.read_line()
        # A blank after every comma is a style; after only one, it stands where a digit was.
        if reply.count(", ") == reply.count(","):
            reply = reply.replace(", ", ",")
        return self.parse(form, reply)

    def _set(self, command: str) -> None:
        try:
            reply = self._exchange(command)
        finally:
            self.link.rest(_AFTER_SETTING_S)
        if not (reply.startswith("OK:") and reply.endswith(command)):
            raise self.link.bad_reply(reply)


MODEL = Model(
    "espec",
    frozenset({"chamber"}),
    Espec,
    options=link_options(command_ending="crlf", pause=0.3)
    | {
        "address": Option(int, None, "on an RS-485 line"),
        "widen_limits": Option(bool, True, "move an alarm limit that is in a setpoint's way"),
    },
)
