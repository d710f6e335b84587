"""What the SCPI DC supplies share."""

from collections.abc import Mapping
from typing import ClassVar

from drivers.roles import Bias, Refused
from drivers.scpi import NUMBER, REGISTER, ScpiDriver, flags, form
from drivers.supplies.supply import SupplyDriver

SETTING, FLAG, CONDITION = form(NUMBER), form("[01]"), form(REGISTER)


class ScpiDcSupply(SupplyDriver, ScpiDriver):
    trip_bits: ClassVar[Mapping[int, str]]
    no_low_limit: ClassVar[str]
    """With a low limit left in place, it would refuse 0 V."""
    no_current_trip: ClassVar[str]
    """Capacitors charge in constant current, which must not trip it."""

    def arm(self, bias: Bias) -> None:
        """Whatever else must be in place before the output comes on."""

    def energise(self, bias: Bias) -> None:
        self.require_no_trips(self.trips())
        self.command(self.no_low_limit)
        protection_v = max(1.1 * bias.voltage_v, bias.voltage_v + 2, 5.0)
        if self.is_on():
            # Charged capacitors hold the old voltage for a while, and would trip a lower level.
            protection_v = max(protection_v, self.setting(":VOLT:PROT:LEV?"))
        else:
            # The protection level must stay above the voltage at every step.
            self.command(":VOLT 0")
        self.command(self.no_current_trip)
        self.program("the overvoltage protection", ":VOLT:PROT:LEV", protection_v, 1.0)
        self.program("the current limit", ":CURR", bias.current_limit_a, 0.001)
        self.program("the voltage", ":VOLT", bias.voltage_v, 0.02)
        self.arm(bias)
        self.command(":OUTP:STAT ON")
        self.require_no_trips(self.trips())
        if not self.is_on():
            raise Refused(self.name, "the output did not switch on")

    def shut_down(self) -> None:
        # Judged by the read-back alone, so that one refusal cannot keep the rest from being sent.
        for command in (":OUTP:STAT OFF", self.no_low_limit, ":VOLT 0"):
            self.link.send(command)
        if self.is_on() or self.setting(":VOLT?"):
            raise Refused(self.name, "the output did not switch off", "Switch it off by hand")

    def release_trips(self) -> None:
        self.command(":OUTP:PROT:CLE")
        self.shut_down()
        self.require_no_trips(self.trips())

    def is_on(self) -> bool:
        return self.ask(":OUTP:STAT?", FLAG)[0] == "1"

    def trips(self) -> tuple[str, ...]:
        return flags(int(self.ask(":STAT:QUES:COND?", CONDITION)[0]), self.trip_bits)

    def setting(self, query: str) -> float:
        return float(self.ask(query, SETTING)[0])

    def program(self, what: str, header: str, value: float, step: float) -> None:
        self.command(f"{header} {value:.6g}")
        self.confirm(what, value, self.setting(f"{header}?"), step + value * 0.001)
