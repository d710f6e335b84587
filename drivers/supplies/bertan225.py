"""Bertan (Spellman) 225 high-voltage supplies. They have no watchdog and no setpoint query."""

import math
import re

from drivers.link import link_options
from drivers.model import Model, Option, Ratings, Setup
from drivers.roles import Bias, NoReply, Output, Refused
from drivers.supplies.supply import SupplyDriver

_IDENTITY = re.compile(r"[+-]225\.(0\.5|01|03|05|10|20|30|50)R? ?re ?\d+\.\d+", re.IGNORECASE)
_VALUE = r"[+-]?(?=[\d.]{6,7}[KMU])(\d+\.\d+)"
_STATE = re.compile(rf"([NST]) V{_VALUE}K I{_VALUE}([MU])", re.ASCII)
_INVALID_COMMAND = 32
_SETTLE_S = 1.0
_MOST_LOOKS = 4


class Bertan225(SupplyDriver):
    # A device clear acts as `Z`, so a hiccup of the link would drop the high voltage.
    device_clear_is_harmless = False
    ratings = Ratings(max_voltage_v=50e3, output="dc")

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._full_scale_v = 0.0
        if not self.link.resource.gpib and not self.link.settings.command_ending:
            # On GPIB, EOI ends a command. A bridge has to be told where that is.
            self.link.adjust(command_ending="\n")

    def greet(self) -> str:
        try:
            reply = self.link.query("M")
        except NoReply:  # The first one sometimes hangs.
            self.link.drain()
            reply = self.link.query("M")
        self._full_scale_v = 1000 * float(self.parse(_IDENTITY, reply.strip())[1])
        return f"Bertan {reply.strip()}"

    def energise(self, bias: Bias) -> None:
        self.require_range("a voltage", bias.voltage_v, 0, self._full_scale_v, "V")
        before = self.output()
        self.require_no_trips(before.trips)
        if not before.on:
            # `G` undoes `Z`, so the stored voltage goes before any limit is applied.
            self._send(f"P{self._kilovolts(0)}KG")
        ceiling_v = max(bias.voltage_v, before.voltage_v) * 1.05 + 0.002 * self._full_scale_v
        self._send(f"L{self._kilovolts(min(ceiling_v, self._full_scale_v))}KG")
        in_microamperes = self._full_scale_v >= 30e3
        limit = bias.current_limit_a * (1e6 if in_microamperes else 1e3)
        self._send(f"L{f'{limit:.4f}'[:6]}{'U' if in_microamperes else 'M'}G")
        self._send("OE1")
        self._send(f"OC{self.whole_option('trip_on_current')}")
        self._send(f"P{self._kilovolts(bias.voltage_v)}KG")
        self._send("R")
        self._await_voltage(bias.voltage_v, before.voltage_v)

    def shut_down(self) -> None:
        # In this order: after `Z`, the `G` would switch it on again.
        self.link.send(f"P{self._kilovolts(0)}KG")
        self.link.send("Z")
        if self.output().on:
            raise Refused(self.name, "the output did not switch off", "Use its front HV switch")

    def output(self) -> Output:
        state, kilovolts, current, unit = self.parse(_STATE, self.link.query("T0")).groups()
        return Output(
            state == "N",
            float(f"{kilovolts}e3"),
            float(f"{current}e-{3 if unit == 'M' else 6}"),
            ("overload",) if state == "T" else (),
        )

    def release_trips(self) -> None:
        before = self.output()
        if before.trips:
            # Only `R` is known to end a trip. It restores the 0 V just programmed.
            self._send(f"P{self._kilovolts(0)}KG")
            self.link.send("R")
            self.shut_down()
            self.require_no_trips(self.output().trips)

    def _kilovolts(self, voltage_v: float) -> str:
        if self._full_scale_v >= 10e3:
            return f"{voltage_v / 1000:06.3f}"
        return f"{voltage_v / 1000:.{5 if self._full_scale_v < 1000 else 4}f}"

    def _send(self, command: str) -> None:
        self.link.send(command)
        if (self.link.serial_poll() or 0) & _INVALID_COMMAND:
            raise Refused(self.name, f"it refused {command}", "Check it against the unit's rating")

    def _await_voltage(self, wanted_v: float, start_v: float) -> None:
        """The output is the only read-back. A large load may still be on its way there."""
        tolerance_v = 0.02 * wanted_v + 0.002 * self._full_scale_v
        error_v = math.inf
        for _ in range(_MOST_LOOKS):
            self.link.rest(_SETTLE_S)
            output = self.output()
            self.require_no_trips(output.trips)
            previous_v, error_v = error_v, abs(output.voltage_v - wanted_v)
            if output.on and error_v <= tolerance_v:
                return
        closing_in = error_v < min(previous_v, abs(start_v - wanted_v)) - 0.001 * self._full_scale_v
        if not (output.on and closing_in):
            problem = f"it gives {output.voltage_v:g} V, not {wanted_v:g} V"
            raise Refused(self.name, problem, "Check its front HV switch and the load")


MODEL = Model(
    "bertan225",
    frozenset({"supply"}),
    Bertan225,
    Bertan225.ratings,
    link_options(command_ending="none")
    | {"trip_on_current": Option(bool, True, "trip above the current limit, even while charging")},
)
