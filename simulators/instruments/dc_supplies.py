"""TDK-Lambda GENESYS+ and Keysight N5700 DC supplies."""

import re
from typing import Any, ClassVar

from simulators.instruments.scpi import command
from simulators.instruments.scpi_syntax import Refused, Setting
from simulators.instruments.supply_scpi import CURRENT, OUTPUT, VOLTAGE, ScpiSupply
from simulators.spec import InstrumentSpec
from simulators.world.core import NEVER
from simulators.world.plant import Plant

_SHARED = {
    "volts": Setting(VOLTAGE, 0.0),
    "limit_a": Setting(CURRENT, 0.0),
    "output": Setting(OUTPUT, False),
    "over_v": Setting("[SOURce:]VOLTage:PROTection[:LEVel]", 0.0),
}


class DcSupply(ScpiSupply):
    usual_v, usual_a = 600.0, 2.6
    CONFLICTS: ClassVar[tuple[tuple[int, str], ...]]
    """The voltage too high, the ceiling too low, the voltage too low, the floor too high."""

    def defaults(self) -> dict[str, Any]:
        return {"over_v": 1.1 * self.rated_v}

    def span(self, key: str) -> tuple[float, float] | None:
        spans = {"over_v": (5.0, 1.1 * self.rated_v), "under_v": (0.0, 0.95 * self.rated_v)}
        return spans.get(key) or super().span(key)

    def check(self, key: str, settings: dict[str, Any]) -> None:
        if 1.05 * settings["volts"] > settings["over_v"] + 1e-6:
            raise Refused(*self.CONFLICTS[key != "volts"])
        if settings["under_v"] > 0.95 * settings["volts"] + 1e-6:
            raise Refused(*self.CONFLICTS[2 + (key != "volts")])

    def show_panel_setting(self, volts: float, limit_a: float, frequency_hz: float) -> None:
        super().show_panel_setting(volts, limit_a, frequency_hz)
        self.settings["over_v"] = max(self.settings["over_v"], 1.05 * volts)

    @command("MEASure[:SCALar]:VOLTage[:DC]?", 0)
    @command("MEASure[:SCALar]:CURRent[:DC]?", 1)
    def measure(self, which: int) -> str:
        self.spend(0.03)
        return self.show(self.measured()[which])


class N5700(DcSupply):
    identity = "Agilent Technologies,N5772A,{serial},A.05.05,REV:E"
    TRIP_BITS: ClassVar = {"over_voltage": 1, "over_current": 2}
    CONFLICTS = (
        (351, "VOLT setting conflicts with VOLT:PROT setting"),
        (352, "VOLT:PROT setting conflicts with VOLT setting"),
        (353, "VOLT setting conflicts with VOLT:LIM:LOW setting"),
        (354, "VOLT:LIM:LOW setting conflicts with VOLT setting"),
    )
    SETTINGS = _SHARED | {
        "under_v": Setting("[SOURce:]VOLTage:LIMit:LOW", 0.0),
        "trip": Setting("[SOURce:]CURRent:PROTection:STATe", False),
        "power_on": Setting("OUTPut:PON:STATe", "RST", choices="RST|AUTO"),
    }

    def trip_delay_s(self) -> float:
        return 0.05 if self.settings["trip"] else NEVER

    def power_up(self) -> None:
        last = self.settings
        super().power_up()
        if last["power_on"] == "AUTO":
            self.settings = last
            self.apply()

    @command("STATus:OPERation:CONDition?")
    def operation_condition(self) -> str:
        return self.show(0 if not self.supply.live else 1024 if self.supply.limiting else 256)


class Genesys(DcSupply):
    identity = "TDK-LAMBDA,G600-2.8,{serial},G:02.106"
    usual_a = 2.8
    ending = b"\r\n"
    separator = re.compile(rb"[\r\n]")
    error_format = '{code},"{text}"'
    number_format = "08.4f"
    integer_format = "d"
    TRIP_BITS: ClassVar = {"over_current": 8, "over_voltage": 16, "watchdog": 32768}
    CONFLICTS = (
        (301, "PV Above OVP"),
        (304, "OVP Below PV"),
        (302, "PV Below UVL"),
        (306, "UVL Above PV"),
    )
    SETTINGS = _SHARED | {
        "under_v": Setting("[SOURce:]VOLTage:PROTection:LOW[:LEVel]", 0.0),
        "foldback": Setting("OUTPut:PROTection:FOLDback[:MODE]", "OFF", choices="OFF|CC|CV"),
        "restart": Setting("OUTPut:PON[:STATe]", False),
        "slew": Setting("[SOURce:]VOLTage:SLEW:UP", 999.9, 0.0001, 999.9),
        "address": Setting("INSTrument:NSELect", 6, 0, 31),
        "watchdog": Setting("SYSTem[:COMMunicate]:WATCHdog[:STATe]", False),
        "watchdog_s": Setting("SYSTem[:COMMunicate]:WATCHdog:TIMe", 60, 1, 3600),
    }

    def __init__(self, spec: InstrumentSpec, plant: Plant) -> None:
        super().__init__(spec, plant)
        self.logging = False
        self.expiry_logged = False

    def power_up(self) -> None:
        last = self.settings
        super().power_up()
        self.logging = False
        self.settings = last | {"output": last["output"] and last["restart"], "watchdog": False}
        self.apply()

    def trip_delay_s(self) -> float:
        return 0.5 if self.settings["foldback"] == "CC" else NEVER

    def answer(self, request: str) -> str | None:
        expired = "watchdog" in self.supply.trips
        if expired and not self.expiry_logged:
            self.report(Refused(342, "Communication Watchdog Timeout"))
        self.expiry_logged = expired
        self.supply.set_watchdog(
            self.settings["watchdog_s"] if self.settings["watchdog"] else NEVER
        )
        return super().answer(request)

    def change(self, key: str, text: str) -> None:
        super().change(key, text)
        if key.startswith("watchdog"):
            # Timing starts only with the next message.
            self.supply.set_watchdog(NEVER)
        if key == "watchdog" and not self.settings[key]:
            self.supply.trips.discard("watchdog")
            self.apply()

    def check(self, key: str, settings: dict[str, Any]) -> None:
        super().check(key, settings)
        if key == "output" and settings[key] and self.supply.trips:
            raise Refused(307, "On During Fault")

    def report(self, refusal: Refused) -> None:
        if self.logging:
            code, text = refusal.code, refusal.text
            if code == -113:
                code, text = -100, "Command Error"
            super().report(Refused(code, f"{text};address {self.settings['address']}"))

    @command("SYSTem:ERRor:ENABle")
    def enable_errors(self) -> None:
        self.logging = True

    @command("OUTPut:MODE?")
    def mode(self) -> str:
        return "OFF" if not self.supply.live else "CC" if self.supply.limiting else "CV"
