"""Keysight AC6800 and AC6800B AC sources."""

import math
import re

from drivers.link import link_options
from drivers.model import Model, Ratings, Setup
from drivers.roles import Bias, Output, Refused
from drivers.scpi import NUMBER, REGISTER, ScpiDriver, flags, form
from drivers.supplies.supply import SupplyDriver

_TRIPS = {
    1: "overvoltage",
    2: "overcurrent",
    4: "hardware",
    8: "low-voltage",
    16: "overtemperature",
    32: "watchdog",
    512: "overpower",
    8192: "sense-fault",
}
_LIMITING = 1024 | 2048 | 4096
_SOFT_LIMIT = 1.05
_MEASURING_S = 1.0

_VALUE = r"([+-]\d\.\d{5,8}E[+-]\d\d)"
_SETTING = f"({NUMBER})"
_OUTPUT = form(_VALUE, _VALUE, "([01])", f"({REGISTER})", "([01])")
_STATE = form("([01])", f"({REGISTER})", _SETTING)
_PROGRAMMED = form(_SETTING, _SETTING, _SETTING)
_FLAG_AND_SETTING = form("([01])", _SETTING)


class Ac6800(SupplyDriver, ScpiDriver):
    identity_form = r"(Keysight|Agilent)[^,]*, ?AC680\d[AB]?,"
    ratings = Ratings(frequency_hz=(40.0, 500.0), max_voltage_v=310.0, output="ac", watchdog=True)

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._ranges_v = (135, 270)
        self._watchdog_s: int | None = None

    def connected(self, identity: str) -> None:
        self._ranges_v = (155, 310) if re.search(r"AC680\dB", identity) else (135, 270)

    def energise(self, bias: Bias) -> None:
        low_v, high_v = self._ranges_v
        frequency_hz = bias.frequency_hz or 0.0
        self.require_range("a voltage", bias.voltage_v, 0, high_v, "V")
        self.require_range("a frequency", frequency_hz, 40, 500, "Hz")
        on, condition, present_range_v = self._state()
        self.require_no_trips(flags(condition, _TRIPS))
        range_v = low_v if bias.voltage_v <= low_v else high_v
        current = f":CURR {bias.current_limit_a:.6g}"
        if not on or present_range_v < range_v:
            # The high range allows half the current, so the limit is lowered before going there.
            before = f"{current};" if range_v == high_v else ""
            self.command(
                f":OUTP OFF;:VOLT:LIM:STAT OFF;:VOLT 0;:OUTP:COUP AC;{before}:VOLT:RANG {range_v}"
            )
        self._arm_watchdog(math.ceil(bias.watchdog_s))
        ceiling_v = min(bias.voltage_v * _SOFT_LIMIT, range_v)
        read = self.command(
            f"{current};:CURR:PROT:STAT ON;:FREQ {frequency_hz:.6g};"
            f":VOLT {bias.voltage_v:.6g},0,{ceiling_v:.6g};:VOLT:LIM:STAT ON;:VOLT?;:FREQ?;:CURR?",
            _PROGRAMMED,
        )
        self.confirm("the voltage", bias.voltage_v, float(read[1]), 0.1)
        self.confirm("the frequency", frequency_hz, float(read[2]), 0.1)
        self.confirm("the current limit", bias.current_limit_a, float(read[3]), 0.05)
        self.command(":OUTP ON")
        on, condition, _ = self._state()
        self.require_no_trips(flags(condition, _TRIPS))
        if not on:
            raise Refused(self.name, "the output did not switch on")

    def shut_down(self) -> None:
        read = self.command(":OUTP OFF;:VOLT:LIM:STAT OFF;:VOLT 0;:OUTP?;:VOLT?", _FLAG_AND_SETTING)
        if read[1] != "0" or float(read[2]):
            raise Refused(self.name, "the output did not switch off", "Switch it off by hand")
        # Left armed, it would latch a trip during any long pause with the output off.
        self._watchdog_s = None
        self.attempt(":OUTP:PROT:WDOG OFF")

    def output(self) -> Output:
        volts, amperes, on, register, armed = self.ask(
            ":MEAS:VOLT:AC?;:FETC:CURR:AC?;:OUTP?;:STAT:QUES:COND?;:OUTP:PROT:WDOG?",
            _OUTPUT,
            _MEASURING_S,
        ).groups()
        if on == "1" and armed == "0" and self._watchdog_s:
            # It can be set to come back on after a power cut, and the watchdog does not.
            self._arm_watchdog(self._watchdog_s)
        condition = int(register)
        trips = flags(condition, _TRIPS)
        # OUTP? still reads 1 after a trip.
        live = on == "1" and not trips
        return Output(live, float(volts), float(amperes), trips, bool(condition & _LIMITING))

    def release_trips(self) -> None:
        self.command(":OUTP:PROT:CLE")
        self.require_no_trips(flags(self._state()[1], _TRIPS))

    def _state(self) -> tuple[bool, int, float]:
        read = self.ask(":OUTP?;:STAT:QUES:COND?;:VOLT:RANG?", _STATE)
        return read[1] == "1", int(read[2]), float(read[3])

    def _arm_watchdog(self, seconds: int) -> None:
        read = self.command(
            f":OUTP:PROT:WDOG:DEL {seconds};:OUTP:PROT:WDOG ON;"
            ":OUTP:PROT:WDOG?;:OUTP:PROT:WDOG:DEL?",
            _FLAG_AND_SETTING,
        )
        self.confirm("the watchdog", 1, int(read[1]))
        self.confirm("the watchdog time", seconds, float(read[2]))
        self._watchdog_s = seconds


MODEL = Model("ac6800", frozenset({"supply"}), Ac6800, Ac6800.ratings, link_options())
