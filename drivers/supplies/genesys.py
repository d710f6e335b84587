"""TDK-Lambda GENESYS+ DC supplies, in SCPI. One command a line: chaining is unconfirmed."""

import math
import re

from drivers.link import link_options
from drivers.model import Model, Option, Ratings, Setup
from drivers.roles import Bias, Output
from drivers.scpi import NOTHING, form
from drivers.supplies.scpi_dc import FLAG, ScpiDcSupply

_FACTORY_ADDRESS = 6
# 64 is left out: it only says that the output is off.
_TRIPS = {
    2: "mains",
    4: "overtemperature",
    8: "foldback",
    16: "overvoltage",
    32: "shut-off",
    128: "interlock",
    256: "enable",
    512: "undervoltage",
    16384: "power-switch",
    32768: "watchdog",
}
_VALUE = form(r"[+-]?(?=[\d.]{6})\d+\.\d+(?:E[+-]\d\d)?")
_MODE = form("CV|CC|CP|OFF")


class Genesys(ScpiDcSupply):
    # The older GEN series, which has no watchdog, is not accepted.
    identity_form = r"TDK-LAMBDA, ?G(?!EN)[A-Z]*\d"
    ratings = Ratings(max_voltage_v=600.0, output="dc", watchdog=True)
    trip_bits = _TRIPS
    no_low_limit = ":VOLT:PROT:LOW:LEV 0"
    no_current_trip = ":OUTP:PROT:FOLD OFF"

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        serial = "serial" in self.link.resource.transport and not self.link.resource.prologix
        self._address = self.options["address"]
        if self._address is None and serial:
            self._address = _FACTORY_ADDRESS
        self._bias: Bias | None = None

    def greet(self) -> str:
        self._select()
        return super().greet()

    def command(
        self, commands: str, reply: re.Pattern[str] = NOTHING, work_s: float = 0.0
    ) -> re.Match[str]:
        # It logs no error until told to, and forgets that at every power-up.
        for line in (":SYST:ERR:ENAB", "*CLS", commands):
            self.link.send(line)
        return self.parse(reply, self.without_error(commands, self.link.query(":SYST:ERR?")))

    def energise(self, bias: Bias) -> None:
        self._select()
        super().energise(bias)

    def arm(self, bias: Bias) -> None:
        self.program("the watchdog time", ":SYST:COMM:WATCH:TIM", math.ceil(bias.watchdog_s), 0)
        self.command(":SYST:COMM:WATCH:STAT ON")
        # This query is also the first message after arming, which starts the timer.
        self.confirm("the watchdog", 1, self._armed())
        self._bias = bias

    def shut_down(self) -> None:
        self._select()
        super().shut_down()
        self._bias = None
        # Left armed, it would trip during a pause. But disarming also erases an expiry.
        if "watchdog" not in self.trips():
            self.attempt(":SYST:COMM:WATCH:STAT OFF")

    def output(self) -> Output:
        self._select()
        volts = float(self.ask(":MEAS:VOLT?", _VALUE)[0])
        amperes = float(self.ask(":MEAS:CURR?", _VALUE)[0])
        mode, trips = self.ask(":OUTP:MODE?", _MODE)[0], self.trips()
        on = mode != "OFF" and not trips and self.is_on()
        if on and self._bias and not self._armed():
            # Auto-restart brings the output back after a power cut, perhaps without the watchdog.
            self.arm(self._bias)
        return Output(on, volts, amperes, trips, on and mode != "CV")

    def _armed(self) -> bool:
        return self.ask(":SYST:COMM:WATCH:STAT?", FLAG)[0] == "1"

    def _select(self) -> None:
        """On a serial line only the unit last selected listens."""
        if self._address is not None:
            self.link.send(f"INST:NSEL {self._address}")


MODEL = Model(
    "genesys",
    frozenset({"supply"}),
    Genesys,
    Genesys.ratings,
    link_options(gpib_address=_FACTORY_ADDRESS)
    | {"address": Option(int, None, "on a serial line (then 6 if not given) or a bridge to one")},
)
