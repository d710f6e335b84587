"""Weiss SB22 and later controllers, in the ASCII-1 protocol."""

import re

from drivers.chambers.chamber import HUMIDITY, REMOTE_CURE, ChamberDriver
from drivers.link import link_options
from drivers.model import Model, Option
from drivers.roles import Climate, Refused

_FRAME = re.compile(rb"[\r\n]*(\x02[^\x03]*)([^\x03]{2})\x03")
_ANSWER = re.compile(rb"[\r\n]*\x02(\d)([\x06\x15\x0f])")
_DEGREES = r"(?:\d{3}|-\d\d)\.\d"
# What lies between the actual humidity and the error number is unconfirmed.
_STATE = re.compile(
    rf"\x02(?P<address>\d)T(?P<actual_c>{_DEGREES})F(?P<actual_pct>\d\d|--)P[ -~]{{7}}[#$]"
    rf"(?P<error>\d\d|--)T(?P<set_c>{_DEGREES})F(?P<set_pct>\d\d)R(?P<channels>[01]{{16}})",
    re.ASCII,
)
_POWER_CUT = 1
_ERRORS = {
    _POWER_CUT: "power cut",
    2: "communication",
    3: "fan",
    **dict.fromkeys(range(4, 9), "sensor short"),
    **dict.fromkeys((9, 10), "refrigeration"),
    **dict.fromkeys((11, 12), "water low"),
    13: "temperature high",
    14: "temperature low",
    15: "humidity high",
    16: "humidity low",
    17: "humidifier heater",
    18: "chamber heater",
    19: "no program memory",
}


def checksum(frame: bytes) -> bytes:
    return b"%02X" % (-sum(frame) % 256)


class WeissAscii1(ChamberDriver):
    def greet(self) -> str:
        self.has_humidity = bool(self.options["humidity"])
        return f"Weiss ASCII-1,address {self._state()['address']}"

    def run_at(self, temperature_c: float, humidity_pct: float | None) -> None:
        self.require_range("a temperature", temperature_c, -99.9, 999.9, "°C")
        self.require_range("a humidity", humidity_pct or 0, 0, 99, "%RH")
        channels = self._state()["channels"]
        climate = self.whole_option("climate_when")
        mode = 1 - climate if humidity_pct is None else climate
        # A setpoint of 0 keeps it dry even if channel 2 works the other way round.
        self._write(
            f"{temperature_c:05.1f}", f"{humidity_pct or 0:02.0f}", f"1{mode}{channels[2:]}"
        )

    def climate(self) -> Climate:
        state = self._state()
        error = 0 if state["error"] == "--" else int(state["error"])
        messages = (f"error {error}: {_ERRORS.get(error, 'see the panel')}",) if error else ()
        humid = self.has_humidity and state["actual_pct"] != "--"
        return Climate(
            float(state["actual_c"]),
            float(state["actual_pct"]) if humid else None,
            running=state["channels"][0] == "1",
            alarms=() if error == _POWER_CUT else messages,
            warnings=messages if error == _POWER_CUT else (),
        )

    def halt(self) -> None:
        state = self._state()
        if state["channels"][0] == "1":
            self._write(state["set_c"], state["set_pct"], "0" + state["channels"][1:])

    def _send(self, body: str) -> None:
        frame = f"\x02{self.whole_option('address')}{body}".encode()
        self.link.write(frame + checksum(frame) + b"\x03")

    def _state(self) -> re.Match[str]:
        self._send("?")
        whole = self.link.read_match(_FRAME)
        # One controller sends "&" for the decimal point.
        mended = whole[1].replace(b"&", b".")
        if whole[2] not in (checksum(whole[1]), checksum(mended)):
            raise self.link.bad_reply(whole[0])
        state = self.parse(_STATE, mended.decode("latin-1"))
        if int(state["address"]) != self.whole_option("address"):
            raise self.link.bad_reply(whole[0])
        return state

    def _write(self, temperature: str, humidity: str, channels: str) -> None:
        self._send(f"T{temperature}F{humidity}R{channels}")
        answer = self.link.read_match(_ANSWER)
        # A checksum and ETX may or may not follow.
        if len(tail := self.link.drain().strip()) > 3:
            raise self.link.bad_reply(answer[0] + tail)
        if answer[2] != b"\x06":
            raise Refused(self.name, "it refused the setpoints", REMOTE_CURE)
        state = self._state()
        self.confirm("the temperature", float(temperature), float(state["set_c"]), 0, REMOTE_CURE)
        if self.has_humidity:
            self.confirm("the humidity", int(humidity), int(state["set_pct"]), 0, REMOTE_CURE)
        if state["channels"][:2] != channels[:2]:
            problem = (
                f"channels 1 and 2 were set to {channels[:2]} but read {state['channels'][:2]}"
            )
            raise Refused(self.name, problem, REMOTE_CURE)


MODEL = Model(
    "weiss-ascii1",
    frozenset({"chamber"}),
    WeissAscii1,
    options=link_options(pause=5.0, command_ending="none")
    | {
        "address": Option(int, 1, "as set on its panel", choices=tuple(range(10))),
        "humidity": HUMIDITY,
        "climate_when": Option(int, 0, "the state of channel 2 for humidity on", choices=(0, 1)),
    },
)
