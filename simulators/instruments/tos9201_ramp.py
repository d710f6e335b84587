"""One test of a withstanding-voltage tester: the rise, the hold and the judgement."""

import math

from simulators.kept import Kept
from simulators.world.core import NEVER
from simulators.world.meter import Meter

MODES = ("A", "D", "I")
_LOWER, _UPPER = 2, 4
_COLLAPSED = 0.02
_MOST_OHM = 9.99e9


class Ramp(Kept):
    """Its end is worked out at the start, so it comes on time whether or not anyone polls."""

    def __init__(self, meter: Meter) -> None:
        self.meter = meter
        self.core = meter.core
        self.mode = "A"
        self.test: dict[str, list[float]] = {}
        self.running = False
        self.outcome = ""
        self.fail_bits = 0
        self.ending = ""
        """What will end the test: `time`, `breakdown`, `upper` or `lower`."""
        self.started_s = self.ended_s = 0.0
        self.held = [0.0, 0.0, 0.0, 0.0]
        self.due_s = NEVER
        self.core.add_timed(self)

    @property
    def at_full_voltage(self) -> bool:
        return self.core.now_s - self.started_s >= self.test["RTIM"][0]

    @property
    def _crest(self) -> float:
        return math.sqrt(2) if self.mode == "A" else 1.0

    @property
    def _start_v(self) -> float:
        return self.test["TES"][0] * self.test.get("STAR", [0])[0] / 100

    @property
    def _slope_v_per_s(self) -> float:
        return (self.test["TES"][0] - self._start_v) / self.test["RTIM"][0]

    def _volts_at(self, seconds: float) -> float:
        return min(self._start_v + self._slope_v_per_s * seconds, self.test["TES"][0])

    def _seconds_to(self, volts: float) -> float:
        if volts >= self.test["TES"][0]:
            return NEVER
        return max(volts - self._start_v, 0.0) / self._slope_v_per_s

    def _siemens(self) -> float:
        capacitive = math.tau * self.test.get("FREQ", [0])[0] * self.meter.capacitance_f()
        volts = max(self.test["TES"][0], 1.0)
        return math.hypot(self.meter.resistive_siemens(), capacitive) + (
            self.meter.conduction_a(volts) / volts
        )

    def _amperes_at(self, seconds: float) -> float:
        rising = self.mode != "A" and seconds < self.test["RTIM"][0]
        charging_a = self.meter.capacitance_f() * self._slope_v_per_s if rising else 0.0
        return charging_a + self._volts_at(seconds) * self._siemens()

    def start(self, mode: str, test: dict[str, list[float]]) -> None:
        self.mode, self.test, self.started_s = mode, test, self.core.now_s
        self.running, self.outcome, self.fail_bits = True, "", 0
        rise_s, wait_s = test["RTIM"][0], test.get("WTIM", [0.0])[0]
        ends = {"time": rise_s + test["TIM"][0] if test["TIM"][1] else NEVER}
        if weakest := self.meter.weakest():
            ends["breakdown"] = self._seconds_to(weakest.breakdown_v() / self._crest)
        full_s, siemens = max(rise_s, wait_s), self._siemens() or 1e-30
        if mode == "I":
            if test["LOW"][1] and 1 / siemens < test["LOW"][0]:
                ends["lower"] = wait_s
            if test["UPP"][1] and 1 / siemens > test["UPP"][0]:
                ends["upper"] = full_s
        else:
            charging_a = self._amperes_at(wait_s) - self._volts_at(wait_s) * siemens
            ends["upper"] = self._seconds_to((test["UPP"][0] - charging_a) / siemens)
            if test["LOW"][1] and self._amperes_at(full_s) < test["LOW"][0]:
                ends["lower"] = full_s
        # Nothing is judged during the wait time, so an early breakdown is reported late.
        self.ending = min(ends, key=lambda ending: ends[ending])
        self.due_s = self.started_s + max(ends[self.ending], wait_s)
        self.core.expect(self.due_s)

    def monitor(self) -> list[float]:
        """Volts, amperes, ohms and seconds."""
        if not self.running:
            return self.held
        seconds = self.core.now_s - self.started_s
        volts, amperes = self._volts_at(seconds), self._amperes_at(seconds)
        self.meter.source(volts * self._crest, math.inf if amperes < 1 else 0.1)
        return [volts, min(amperes, 0.11), min(volts / (amperes or 1e-30), _MOST_OHM), seconds]

    def _switch_off(self) -> None:
        """The tester discharges its output."""
        self.held = self.monitor()
        self.meter.leave_charged(0.0)
        self.running, self.due_s, self.ended_s = False, NEVER, self.core.now_s

    def fire(self) -> None:
        weakest = self.meter.weakest()
        self._switch_off()
        self.outcome = "pass" if self.ending == "time" else "fail"
        if self.ending == "breakdown" and weakest:
            self.meter.puncture(weakest)
        if self.meter.resistive_siemens() > 1:
            self.held = [
                self.held[0] * _COLLAPSED,
                0.11 if self.mode == "A" else 0.011,
                0.0,
                self.held[3],
            ]
        too_low = self.ending == "lower" or (self.ending == "breakdown" and self.mode == "I")
        self.fail_bits = 0 if self.ending == "time" else _LOWER if too_low else _UPPER

    def stop(self) -> None:
        if self.running:
            self._switch_off()
        self.outcome, self.held = "", [0.0, 0.0, 0.0, 0.0]
