"""Keithley 6517B electrometer, as a voltage source and an ammeter."""

from functools import partial

from drivers.link import link_options
from drivers.model import Model, Ratings, Setup
from drivers.roles import OK, Refused, Sample
from drivers.scpi import NUMBER, OVERLOAD, ScpiDriver, form

_MAX_V = 1000.0
# Autoranging down to picoamperes settles on every range that it passes.
_MEASURING_S = 10.0

_SET_UP = (
    ":SENS:FUNC 'CURR';:SENS:CURR:RANG:AUTO 1;:SENS:CURR:NPLC 1;:SYST:ZCOR OFF;"
    ":FORM:ELEM READ,STAT,UNIT;:SOUR:VOLT:MCON ON"
)
_SOURCE = form("([01])", f"({NUMBER})")
_INTERLOCK_AND_LEVEL = _SOURCE
# After a restart a time stamp and a reading number follow the first field.
_READING = form(
    r"([+-]?\d{1,3}\.\d{1,7}E[+-]?\d\d)([NZOURL])([A-Z]{1,4})(?:,[^;]*)?",
    "([01])",
    f"({NUMBER})",
    "([01])",
)
_STATUSES = {
    "Z": "zero-check",
    "O": "overload",
    "U": "underflow",
    "R": "relative",
    "L": "out-of-limit",
}


class Keithley6517B(ScpiDriver):
    identity_form = r"KEITHLEY INSTRUMENTS[^,]*, ?MODEL 6517[AB],"

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._applied_v: float | None = None
        self._ceiling_v: float | None = None

    def connected(self, identity: str) -> None:
        self._ceiling_v = None

    def apply(self, voltage_v: float) -> None:
        self.require_range("a voltage", voltage_v, 0, _MAX_V, "V")
        self.link.run(partial(self._apply, voltage_v), repeat=False)

    def read_current(self) -> Sample:
        return self.link.run(self._read_current)

    def switch_off(self) -> None:
        self.link.run(self._switch_off, urgent=True)

    def _apply(self, voltage_v: float) -> None:
        ceiling_v, self._ceiling_v, self._applied_v = self._ceiling_v, None, None
        try:
            if voltage_v == 0 and ceiling_v is not None:
                # Only lowered: the part discharges through the source without a break.
                self._operate(":SOUR:VOLT 0", voltage_v)
            else:
                ceiling_v = self._program(voltage_v)
                self._operate(":OUTP:STAT ON;:SYST:ZCH OFF", voltage_v)
        except Refused:
            self._switch_off()
            raise
        self._ceiling_v, self._applied_v = ceiling_v, voltage_v

    def _program(self, voltage_v: float) -> float:
        ceiling_v = min(voltage_v * 1.05 + 1, _MAX_V)
        read = self.command(
            f":OUTP:STAT OFF;:SYST:ZCH ON;{_SET_UP};:SOUR:VOLT 0;"
            f":SOUR:VOLT:RANG {100 if voltage_v <= 100 else 1000};"
            f":SOUR:VOLT:LIM {ceiling_v:.6g};:SOUR:VOLT:LIM:STAT ON;:SOUR:VOLT {voltage_v:.6g};"
            ":SYST:INT?;:SOUR:VOLT?",
            _INTERLOCK_AND_LEVEL,
        )
        if read[1] != "1":
            raise Refused(self.name, "its interlock is open", "Close the fixture's lid")
        self.confirm("the voltage", voltage_v, float(read[2]), 0.05)
        return ceiling_v

    def _operate(self, commands: str, voltage_v: float) -> None:
        read = self.command(f"{commands};:OUTP:STAT?;:SOUR:VOLT?", _SOURCE)
        if read[1] != "1":
            raise Refused(self.name, "its source is not on", "Check the interlock")
        self.confirm("the voltage", voltage_v, float(read[2]), 0.05)

    def _read_current(self) -> Sample:
        number, letter, unit, on, level, limited = self.ask(
            ":READ?;:OUTP:STAT?;:SOUR:VOLT?;:SOUR:CURR:LIM:STAT?", _READING, _MEASURING_S
        ).groups()
        if on == "0" or self._applied_v is None:
            self._ceiling_v = None
            return Sample(None, "source-off")
        if unit != "ADC" or abs(float(level) - self._applied_v) > 0.05:
            self._ceiling_v = None
            return Sample(None, "settings-lost")
        # An underflow is sent as a valid-looking zero, so the letter decides.
        if letter != "N" or abs(float(number)) > OVERLOAD:
            return Sample(None, _STATUSES.get(letter, "overload"))
        return Sample(float(number), "current-limit" if limited == "1" else OK)

    def _switch_off(self) -> None:
        self._ceiling_v = self._applied_v = None
        # Zero check protects the input while the next part is being connected.
        read = self.command(
            ":OUTP:STAT OFF;:SOUR:VOLT 0;:SYST:ZCH ON;:OUTP:STAT?;:SOUR:VOLT?", _SOURCE
        )
        if read[1] != "0" or float(read[2]):
            raise Refused(self.name, "its source did not switch off", "Switch it off by hand")


MODEL = Model(
    "keithley6517b",
    frozenset({"insulation"}),
    Keithley6517B,
    Ratings(max_voltage_v=_MAX_V, max_current_a=0.001, output="dc"),
    link_options(gpib_address=27, flow_control="xon-xoff"),
)
