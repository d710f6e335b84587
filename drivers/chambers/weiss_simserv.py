"""Weiss and Vötsch chambers with a SIMPAC controller, in the SimServ protocol."""

import re
from contextlib import suppress

from drivers.chambers.chamber import HUMIDITY_NAME, REMOTE_CURE, ChamberDriver, humidity_or_none
from drivers.link import link_options
from drivers.model import Model, Option, Setup
from drivers.roles import Climate, Refused

_TEMPERATURE, _HUMIDITY = 1, 2
_START_CHANNEL = 1
_RUNNING, _WARNING, _ALARM = 2, 4, 8
_MESSAGES_FRESH_S = 600.0

_DONE = re.compile("1¶?")
_DECIMAL = re.compile(r"1¶(-?\d{1,4}\.\d+)", re.ASCII)
_INTEGER = re.compile(r"1¶(\d{1,4})", re.ASCII)
_TEXT = re.compile(r"1¶([^¶\x00-\x1f]*)")
_CODE = re.compile(r"-\d\d?", re.ASCII)
_CODES = {
    "-4": "no such chamber",
    "-5": "unknown command",
    "-6": "bad arguments",
    "-8": "the item is absent or unreadable",
    "-9": "execution failed",
}


class WeissSimServ(ChamberDriver):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._humidity_channel: int | None = None
        self._messages: tuple[tuple[str, ...], tuple[str, ...]] = ((), ())
        self._messages_status = 0
        self._messages_at = 0.0

    def greet(self) -> str:
        kind, serial = (self._ask(f"99997¶1¶{item}", _TEXT)[1].strip() for item in (1, 3))
        # On some chambers the second variable is another temperature.
        self.has_humidity = self._integer("11018¶1") >= _HUMIDITY and (
            "%" in self._ask(f"11023¶1¶{_HUMIDITY}", _TEXT)[1]
        )
        self._humidity_channel, self._messages_status = None, 0
        return f"Weiss SimServ,{kind},{serial}"

    def run_at(self, temperature_c: float, humidity_pct: float | None) -> None:
        if self._program_runs():
            raise Refused(self.name, "a stored program is running", "Stop it on the panel")
        if self.has_humidity and humidity_pct is None:
            self._set_humidity(None)
        self._set_point(_TEMPERATURE, "the temperature", temperature_c)
        if humidity_pct is not None:
            self._set_humidity(humidity_pct)
        self._set_channel(_START_CHANNEL, True)

    def climate(self) -> Climate:
        temperature_c = float(self._ask("11004¶1¶1", _DECIMAL)[1])
        humidity_pct = None
        if self.has_humidity:
            with suppress(Refused):
                humidity_pct = humidity_or_none(float(self._ask("11004¶1¶2", _DECIMAL)[1]))
        status = self._integer("10012¶1")
        if status > 15:
            raise self.link.bad_reply(str(status))
        alarms, warnings = self._active_messages(status & (_WARNING | _ALARM))
        return Climate(temperature_c, humidity_pct, bool(status & _RUNNING), alarms, warnings)

    def halt(self) -> None:
        if self._program_runs():
            self._ask("19015¶1", _DONE)
        self._set_channel(_START_CHANNEL, False)

    def _ask(self, request: str, form: re.Pattern[str]) -> re.Match[str]:
        reply = self.link.query(request)
        if found := form.fullmatch(reply):
            return found
        if _CODE.fullmatch(reply) or "read failed" in reply:
            why = _CODES.get(reply, "refused")
            raise Refused(self.name, f"{request} was answered {reply!r}: {why}", REMOTE_CURE)
        raise self.link.bad_reply(reply)

    def _integer(self, request: str) -> int:
        return int(self._ask(request, _INTEGER)[1])

    def _program_runs(self) -> bool:
        try:
            return self._integer("19210¶1") != 0
        except Refused:
            return False

    def _set_point(self, variable: int, what: str, value: float) -> None:
        self._ask(f"11001¶1¶{variable}¶{value:.1f}", _DONE)
        read = float(self._ask(f"11002¶1¶{variable}", _DECIMAL)[1])
        self.confirm(what, value, read, 0.06, REMOTE_CURE)

    def _set_channel(self, channel: int, on: bool) -> None:
        self._ask(f"14001¶1¶{channel}¶{on:d}", _DONE)
        for _ in range(3):
            if self._integer(f"14003¶1¶{channel}") == on:
                return
            self.link.rest(1.0)
        problem = f"digital channel {channel} did not switch {'on' if on else 'off'}"
        raise Refused(self.name, problem, "Enable remote control on its panel, and clear any alarm")

    def _set_humidity(self, humidity_pct: float | None) -> None:
        if self._humidity_channel is None:
            self._humidity_channel = self._find_humidity_channel()
        if humidity_pct is not None or not self._humidity_channel:
            # Without a channel for it, a setpoint of 0 turns humidity control off.
            self._set_point(_HUMIDITY, "the humidity", humidity_pct or 0.0)
        if self._humidity_channel:
            self._set_channel(self._humidity_channel, humidity_pct is not None)

    def _find_humidity_channel(self) -> int:
        if self.options["humidity_channel"] is not None:
            return self.whole_option("humidity_channel")
        for channel in range(2, self._integer("14007¶1") + 1):
            # Names are numbered one lower than their channels.
            with suppress(Refused):
                if HUMIDITY_NAME.match(self._ask(f"14010¶1¶{channel - 1}", _TEXT)[1].strip()):
                    return channel
        return 0

    def _active_messages(self, status: int) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The table has hundreds of rows, so it is read only when there is news."""
        if not status:
            self._messages_status = 0
            return (), ()
        now = self.clock.monotonic()
        if status != self._messages_status or now - self._messages_at > _MESSAGES_FRESH_S:
            texts: dict[int, list[str]] = {1: [], 2: []}
            with suppress(Refused):
                for row in range(1, self._integer("17002¶1") + 1):
                    if self._integer(f"17009¶1¶{row}"):
                        kind = self._integer(f"17005¶1¶{row}")
                        text = self._ask(f"17007¶1¶{row}", _TEXT)[1]
                        texts.setdefault(kind, []).append(" ".join(text.split()))
            self._messages = (
                tuple(texts[1] or ["alarm on the panel"]) if status & _ALARM else (),
                tuple(texts[2] or ["warning on the panel"]) if status & _WARNING else (),
            )
            self._messages_status, self._messages_at = status, now
        return self._messages


MODEL = Model(
    "weiss-simserv",
    frozenset({"chamber"}),
    WeissSimServ,
    options=link_options(command_ending="cr")
    | {
        "humidity_channel": Option(
            int, None, "digital channel that enables humidity, 0 for none; else found by its name"
        )
    },
)
