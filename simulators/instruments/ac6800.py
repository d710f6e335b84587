"""Keysight AC6800B AC source."""

from typing import Any, ClassVar

from simulators.instruments.scpi import H, command
from simulators.instruments.scpi_syntax import Refused, Setting
from simulators.instruments.supply_scpi import CURRENT, OUTPUT, VOLTAGE, ScpiSupply
from simulators.world.core import NEVER

_QUANTITIES = {
    "VOLTage:AC": "volts",
    "VOLTage:ACDC": "volts",
    "CURRent:AC": "amperes",
    "CURRent:ACDC": "amperes",
    "POWer:AC[:REAL]": "watts",
    "POWer:AC:APParent": "volt_amperes",
    "FREQuency": "hertz",
}


def _readings(method: H) -> H:
    for notation, quantity in _QUANTITIES.items():
        command(f"MEASure[:SCALar]:{notation}?", True, quantity)(method)
        command(f"FETCh[:SCALar]:{notation}?", False, quantity)(method)
    return method


class Ac6800(ScpiSupply):
    identity = "Keysight,AC6803B,{serial},A.01.00.0067"
    usual_v, usual_a = 310.0, 10.0
    TRIP_BITS: ClassVar = {"over_voltage": 1, "over_current": 2, "watchdog": 32}
    SETTINGS: ClassVar = {
        "volts": Setting(VOLTAGE, 0.0),
        "limit_a": Setting(CURRENT, 0.0),
        "output": Setting(OUTPUT, False),
        "range_v": Setting("[SOURce:]VOLTage:RANGe[:UPPer]", 155.0),
        "auto_range": Setting("[SOURce:]VOLTage:RANGe:AUTO", False),
        "limited": Setting("[SOURce:]VOLTage:LIMit[:STATe]", False),
        "low_v": Setting("[SOURce:]VOLTage:LIMit:LOWer", 0.0),
        "high_v": Setting("[SOURce:]VOLTage:LIMit:UPPer", 0.0),
        "frequency_hz": Setting("[SOURce:]FREQuency[:CW]", 60.0, 40.0, 500.0),
        "coupling": Setting("OUTPut:COUPling", "AC", choices="AC|DC|ACDC"),
        "trip": Setting("[SOURce:]CURRent:PROTection:STATe", True),
        "watchdog": Setting("OUTPut:PROTection:WDOG[:STATe]", False),
        "watchdog_s": Setting("OUTPut:PROTection:WDOG:DELay", 60, 1, 3600),
        "power_on": Setting("OUTPut:PON:STATe", "RST", choices="RST|RCL0|AUTO"),
    }

    def reset(self) -> None:
        self.last: dict[str, float] = {}
        super().reset()

    @property
    def _high_range_v(self) -> float:
        return max(self.rated_v, self.usual_v)

    def defaults(self) -> dict[str, Any]:
        return {"limit_a": 1.05 * self.rated_a, "high_v": 1.016 * self._high_range_v}

    def span(self, key: str) -> tuple[float, float] | None:
        if key in ("volts", "range_v", "low_v", "high_v"):
            return 0.0, 1.016 * self._high_range_v
        return super().span(key)

    def check(self, key: str, settings: dict[str, Any]) -> None:
        if key == "range_v":
            settings[key] = 155.0 if settings[key] <= 155 else self._high_range_v
        if (
            key in ("range_v", "coupling")
            and self.supply.on
            and settings[key] != self.settings[key]
        ):
            raise Refused(131, "Operation conflicts with OUTPUT ON state")
        if settings["volts"] > 1.016 * settings["range_v"] and not settings["auto_range"]:
            raise Refused(-222 if key == "volts" else -221)
        inside = settings["low_v"] <= settings["volts"] <= settings["high_v"]
        if key == "volts" and settings["limited"] and not inside:
            raise Refused(-222)
        if key == "output" and settings[key] and self.supply.trips:
            raise Refused(132, "Operation conflicts with protection state")

    def apply(self) -> None:
        super().apply()
        if self.settings["coupling"] == "DC":
            # The AC setting has no effect, and the DC offset is 0.
            self.supply.program(self.supply.on, 0.0, self.settings["limit_a"])

    def show_panel_setting(self, volts: float, limit_a: float, frequency_hz: float) -> None:
        super().show_panel_setting(volts, limit_a, frequency_hz)
        self.settings["frequency_hz"] = frequency_hz or self.settings["frequency_hz"]
        if volts > self.settings["range_v"]:
            self.settings["range_v"] = self._high_range_v

    def trip_delay_s(self) -> float:
        return 3.0 if self.settings["trip"] else NEVER

    def frequency_hz(self) -> float:
        return float(self.settings["frequency_hz"])

    def answer(self, request: str) -> str | None:
        reply = super().answer(request)
        self.supply.set_watchdog(
            self.settings["watchdog_s"] if self.settings["watchdog"] else NEVER
        )
        return reply

    @command(VOLTAGE)
    def set_volts(self, volts: str, low: str = "", high: str = "") -> None:
        if low:
            self.change("low_v", low)
            self.change("high_v", high)
        self.change("volts", volts)

    def questionable(self) -> int:
        return super().questionable() + 4096 * self.supply.limiting

    @command("STATus:OPERation:CONDition?")
    def operation_condition(self) -> str:
        return self.show(256 * (self.supply.live and not self.supply.limiting))

    @_readings
    def reading(self, fresh: bool, quantity: str) -> str:
        if fresh:
            self.spend(0.35)
            volts, amperes = self.measured()
            self.last = {
                "volts": volts,
                "amperes": amperes,
                "watts": 0.002 * volts * amperes,
                "volt_amperes": volts * amperes,
                "hertz": self.frequency_hz(),
            }
        if not self.last:
            raise Refused(-230)
        return self.show(self.last[quantity])
