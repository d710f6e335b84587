"""Kikusui TOS9201 withstanding-voltage and insulation tester."""

import re
from functools import partial
from typing import Literal

from drivers.base import Driver
from drivers.link import link_options
from drivers.model import Model, Ratings, Setup
from drivers.roles import Ramp, RampState, Refused, WrongInstrument
from drivers.scpi import NUMBER, flags

Phase = Literal["running", "pass", "fail", "protection", "stopped"]

_READY, _INVALID, _TESTING, _PASS, _FAIL, _PROTECTION = 1, 2, 4 | 8, 16, 32, 128
_PHASES: dict[int, Phase] = {
    _PROTECTION: "protection",
    _FAIL: "fail",
    _PASS: "pass",
    _TESTING: "running",
}
_NO_CONTACT = 1
_FAILS = {_NO_CONTACT: "contact check", 2: "lower limit", 4: "upper limit"}
_PROTECTIONS = (
    {1: "overheat", 2: "overheat time limit", 16: "low mains", 32: "overload"},
    {4: "interlock", 32: "remote enable changed"},
)
_FUNCTIONS = {"acw": 0, "dcw": 1, "ir": 2}
_VOLTAGE_V = {"acw": (0, 5000), "dcw": (0, 6000), "ir": (25, 1000)}
_CURRENT_A = {"acw": (0.0001, 0.1), "dcw": (0.00001, 0.011)}
_LOOK_S, _MOST_LOOKS = 0.1, 20

_IDENTITY = re.compile(r"KIKUSUI[ -~]*, ?TOS920[01], ?[ -~]+", re.IGNORECASE)
_REGISTER = re.compile(r"\d{1,3}", re.ASCII)
_TWO_REGISTERS = re.compile(r"(\d{1,3}), ?(\d{1,3})", re.ASCII)
_SETTING = re.compile(rf"({NUMBER})(?:, ?([01]))?", re.ASCII)
_VALUE = re.compile(r"[+-]?\d+\.\d*E[+-]?\d\d?", re.ASCII)


class Tos9201(Driver):
    # What a device clear does to a running test is unknown.
    device_clear_is_harmless = False

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._last_running_v: float | None = None
        self._mode: str | None = None

    def greet(self) -> str:
        if self.link.resource.may_be_serial:
            # Acknowledgements off: whether one follows a query's data is unknown.
            self.link.send("SIL 1")
            self.link.drain(0.2)
        identity = self.link.query("*IDN?").strip()
        if not _IDENTITY.fullmatch(identity):
            cure = "Check the resource, the model and the line settings"
            raise WrongInstrument(self.name, f"{identity!a} answers, which is no TOS9201", cure)
        self._mode = None
        return identity

    def start(self, ramp: Ramp) -> None:
        self.require_range("a voltage", ramp.voltage_v, *_VOLTAGE_V[ramp.mode], "V")
        self.require_range("a rise time", ramp.rise_s, 0.1, 200, "s")
        self.require_range("a hold time", ramp.hold_s, 0, 999, "s")
        if ramp.mode != "ir":
            self.require_range("a limit", ramp.current_limit_a, *_CURRENT_A[ramp.mode], "A")
        elif ramp.min_resistance_ohm is not None:
            self.require_range("a limit", ramp.min_resistance_ohm, 0.01e6, 9.99e9, "Ω")
        if ramp.mode == "acw" and ramp.frequency_hz not in (50, 60):
            raise Refused(self.name, f"it gives 50 or 60 Hz, not {ramp.frequency_hz:g} Hz")
        self.link.run(partial(self._start, ramp), repeat=False)

    def poll(self) -> RampState:
        return self.link.run(self._poll)

    def switch_off(self) -> None:
        self.link.run(self._stop, urgent=True)

    def _start(self, ramp: Ramp) -> None:
        if self._register("DSR?") & _TESTING:
            raise Refused(self.name, "a test is already running", "Stop it first")
        if self._stop() & _PROTECTION or self._protections():
            causes = self._protections() or "cause unknown"
            cure = "Close the interlock, or remove the cause shown on its panel"
            raise Refused(self.name, f"its protection is active: {causes}", cure)
        self._last_running_v = self._mode = None
        self._register("ERR?")
        self._set("FUN", _FUNCTIONS[ramp.mode])
        self._program(ramp)
        # Without the hold, a PASS could come and go between two polls.
        self._command("PASSHOLD HOLD")
        if not (status := self._await(_READY | _INVALID | _PROTECTION)) & _READY:
            problem = f"it is not ready (status {status})"
            raise Refused(self.name, problem, "Its panel shows which settings conflict")
        self.link.send("START")
        if not self._await(_TESTING | _PASS | _FAIL | _PROTECTION) & ~(_READY | _INVALID | 64):
            self._stop()
            raise Refused(self.name, "the test did not start")
        self._mode = ramp.mode

    def _program(self, ramp: Ramp) -> None:
        mode = ramp.mode[0].upper()
        self._set(f"{mode}:TES", ramp.voltage_v, 1 if ramp.mode == "ir" else 10)
        self._set(f"{mode}:RTIM", _time_step(ramp.rise_s))
        # The timer is the only thing that ends the test if this computer dies.
        hold_s = _time_step(max(ramp.hold_s, 0.5 if ramp.mode == "ir" else 0.3))
        self._set(f"{mode}:TIM", hold_s, on=True)
        if ramp.mode == "ir":
            self._set("I:UPP", 9.99e9, on=False)
            least_ohm = ramp.min_resistance_ohm
            self._set("I:LOW", least_ohm or 1e6, 0.01 * (least_ohm or 0), on=bool(least_ohm))
            # The charging current would read as a low resistance.
            self._set("I:WTIM", _time_step(min(ramp.rise_s + 0.3, 10)))
            return
        self._set(f"{mode}:STAR", 0)
        self._set(f"{mode}:LOW", _CURRENT_A[ramp.mode][0], on=False)
        self._set(f"{mode}:UPP", ramp.current_limit_a, max(0.01 * ramp.current_limit_a, 1e-5))
        if ramp.mode == "acw":
            self._set("A:FREQ", ramp.frequency_hz)
        else:
            # The upper limit is ignored during the wait, so that is kept as short as it goes.
            self._set("D:WTIM", 0.3)

    def _poll(self) -> RampState:
        phase = _phase(self._register("DSR?"))
        if phase == "stopped":
            return RampState(phase, None, self._last_running_v)
        if self._mode is None:
            self._mode = "ir" if self._register("FUN?") == _FUNCTIONS["ir"] else "withstand"
        voltage_v = self._value("VDATA?")
        second = self._value("RDATA?" if self._mode == "ir" else "IDATA?")
        if phase == "running":
            # Only a voltage read between two "running" states is known to precede the failure.
            if _phase(self._register("DSR?")) != "running":
                return self._poll()
            self._last_running_v = max(voltage_v, self._last_running_v or 0.0)
        reason = ""
        if phase == "fail":
            causes = self._register("FAIL?")
            reason = ", ".join(flags(causes, _FAILS))
            # The panel may have the contact check on. Its failure says nothing about the part.
            phase = "stopped" if causes & _NO_CONTACT else phase
        elif phase == "protection":
            reason = self._protections()
        current_a, resistance_ohm = (None, second) if self._mode == "ir" else (second, None)
        return RampState(phase, voltage_v, self._last_running_v, current_a, resistance_ohm, reason)

    def _stop(self) -> int:
        self.link.send("STOP")
        status = self._await(_READY | _INVALID | _PROTECTION)
        if status & _TESTING:
            raise Refused(self.name, "the test did not stop", "Press STOP on its panel")
        return status

    def _await(self, bits: int) -> int:
        for _ in range(_MOST_LOOKS):
            if (status := self._register("DSR?")) & bits:
                break
            self.link.rest(_LOOK_S)
        return status

    def _protections(self) -> str:
        registers = self.parse(_TWO_REGISTERS, self.link.query("PROT?"))
        values = [int(value) for value in registers.groups()]
        names = [n for pair in zip(values, _PROTECTIONS, strict=True) for n in flags(*pair)]
        return ", ".join(names) or (f"code {registers[0]}" if any(values) else "")

    def _register(self, query: str) -> int:
        return int(self.parse(_REGISTER, self.link.query(query))[0])

    def _value(self, query: str) -> float:
        return float(self.parse(_VALUE, self.link.query(query))[0])

    def _command(self, command: str) -> None:
        self.link.send(command)
        if error := self._register("ERR?"):
            raise Refused(self.name, f"it refused {command!r} (error register {error})")

    def _set(self, header: str, value: float, step: float = 0.0, on: bool | None = None) -> None:
        number = f"{value:.2E}" if value >= 1e4 else f"{value:.6f}".rstrip("0").rstrip(".")
        switch = "" if on is None else ",ON" if on else ",OFF"
        self._command(f"{header} {number.replace('E+0', 'E')}{switch}")
        read = self.parse(_SETTING, self.link.query(f"{header}?"))
        self.confirm(header, value, float(read[1]), step)
        if on is not None:
            self.confirm(f"the switch of {header}", on, int(read[2] or -1))


def _phase(status: int) -> Phase:
    return next((phase for bits, phase in _PHASES.items() if status & bits), "stopped")


def _time_step(seconds: float) -> float:
    return round(seconds, 1 if seconds < 99.9 else 0)


MODEL = Model(
    "tos9201",
    frozenset({"breakdown"}),
    Tos9201,
    Ratings(max_voltage_v=6000.0, max_current_a=0.1),
    link_options(
        gpib_address=3, baud=19200, stop_bits=2, flow_control="xon-xoff", command_ending="crlf"
    ),
)
