"""Each unit's current under bias, read as the voltage across its sense resistor.

Under DC that current is leakage. Under AC it is capacitive, and shows only shorts and opens.
"""

import math
from collections import defaultdict, deque

from drivers.roles import OK, Sample, Voltmeter
from sequences.actions.rig import Rig
from sequences.campaign.model import Unit
from sequences.journal.facts import REPEATED, Event, Exit, ExitReason, Fact, Reading
from sequences.plan.planner import Stress
from sequences.rack.equipment import fitted
from sequences.waiting import AT_ONCE, Waits, attended

TRANSIENT, OFF_BIAS = "transient", "bias-unconfirmed"
# Channels in one call, which then takes under ten seconds.
_AT_ONCE_AC, _AT_ONCE_DC = 4, 20
_OPEN_BELOW, _SHORT_ABOVE = 0.01, 2.0
_UNSTABLE_JUMP, _UNSTABLE_JUMPS, _UNSTABLE_WINDOW = 2.0, 3, 24
_NOISE_V = 50e-6
# Only a short puts more than a scanner's top range across a sense resistor.
_TOP_RANGE_V = 300.0
# A spike of leakage passes. A runaway lasts this long, or is this far over its limit.
_RUNAWAY_S, _RUNAWAY_LOOK_S, _RUNAWAY_AT_ONCE = 1200.0, 300.0, 10.0


class LeakageHistory:
    """Flags leakage that keeps jumping up. It normally only falls."""

    def __init__(self) -> None:
        self._recent: defaultdict[str, deque[float]] = defaultdict(
            lambda: deque(maxlen=_UNSTABLE_WINDOW)
        )
        self._flagged: set[str] = set()

    def turns_unstable(self, unit: str, sense_v: float) -> bool:
        recent = self._recent[unit]
        recent.append(sense_v)
        if unit in self._flagged or len(recent) < 2 or not _jumps(recent[-2], sense_v):
            return False
        if sum(map(_jumps, recent, list(recent)[1:])) >= _UNSTABLE_JUMPS:
            self._flagged.add(unit)
        return unit in self._flagged


def _jumps(before_v: float, after_v: float) -> bool:
    return after_v > _UNSTABLE_JUMP * before_v + _NOISE_V


class Monitor:
    """Lives for as long as the bias stays on."""

    def __init__(self, rig: Rig, stress: Stress, history: LeakageHistory) -> None:
        self._rig = rig
        self._stress = stress
        self._history = history
        self._voltage = fitted(stress.voltage)
        self._wiring = fitted(rig.rack.wiring)
        self._settled_at = rig.clock.monotonic() + stress.step.monitor.settle_h * 3600
        self._total_a: float | None = None
        self._least_v: dict[str, float] = {}
        """By unit, the lowest settled DC reading."""
        self._over: dict[str, tuple[float, float]] = {}
        """By unit, since when its leakage is over the limit, and its last good stress hours."""
        self.due = rig.clock.monotonic()

    def follow_supply(self) -> None:
        """A step in the supply's current, or a sagging voltage, calls for a scan at once."""
        output, rig = self._rig.watch.output, self._rig
        if output is None or self.due <= rig.clock.monotonic():
            return
        before_a, self._total_a = self._total_a, output.current_a
        stepped = False
        if before_a is not None and output.current_a is not None:
            step_a = output.current_a - before_a
            if self._voltage.ac:
                share = max(0.4 / len(rig.on_rail), 0.005)
                stepped = abs(step_a) > share * before_a
                if not stepped and share > 0.005 and rig.watch.good:
                    rig.steady_hours = rig.watch.stress_clock.hours
            else:
                stepped = step_a > 0.4 * self._voltage.volts / self._wiring.sense_ohm
        if stepped or output.limiting or not rig.interlocks.bias_in_band(self._voltage, output):
            self.due = rig.clock.monotonic()

    def scan(self) -> Waits[None]:
        """Adds the units that must come off bias to `rig.found`."""
        rig, now = self._rig, self._rig.clock.monotonic()
        # A unit that fails during the scan then still shows as a step.
        self._total_a = rig.watch.output.current_a if rig.watch.output else None
        hours = rig.watch.stress_clock.hours
        self.due = now + self._stress.step.monitor.every_h * 3600
        settling = not self._voltage.ac and now < self._settled_at
        if settling:
            self.due = min(self.due, self._settled_at)
        by_voltmeter: dict[Voltmeter, list[Unit]] = {}
        for unit in rig.on_rail:
            by_voltmeter.setdefault(self._wiring.sense[unit.position][0], []).append(unit)
        size = _AT_ONCE_AC if self._voltage.ac else _AT_ONCE_DC
        for voltmeter, units in by_voltmeter.items():
            for start in range(0, len(units), size):
                suspects = yield from self._read(voltmeter, units[start : start + size], settling)
                if suspects:
                    # A unit with no current is open only if the bias is really there.
                    rig.watch.look(log=True)
                    found = yield from self._read(voltmeter, list(suspects), settling, again=True)
                    rig.found += [self._exit(unit, reason) for unit, reason in found.items()]
                yield AT_ONCE
        if not settling:
            rig.unshorted_hours = hours

    def _read(
        self, voltmeter: Voltmeter, units: list[Unit], settling: bool, again: bool = False
    ) -> Waits[dict[Unit, ExitReason]]:
        rig, ac = self._rig, self._voltage.ac
        channels = [self._wiring.sense[unit.position][1] for unit in units]
        samples = yield from attended(voltmeter.read_volts, channels, ac=ac)
        if not (ac or again):
            # Leakage does not show whether the bias was there, as an AC current does.
            rig.watch.look()
        output = rig.watch.output
        biased = output is not None and rig.interlocks.bias_in_band(self._voltage, output)
        setup_id = rig.record.setup_id(voltmeter, sense_ohm=self._wiring.sense_ohm)
        hours = rig.watch.stress_clock.hours
        faulty: dict[Unit, ExitReason] = {}
        facts: list[Fact] = []
        for unit, sample in zip(units, samples, strict=True):
            status = sample.status
            if status == OK:
                status = OFF_BIAS if not biased else TRANSIENT if settling else OK
            if reason := self._fault(unit, sample, settling):
                faulty[unit] = reason
                status = sample.status if again else REPEATED
            elif sample.value is not None and rig.watch.good:
                # No current at all is also what a blown fuse gives.
                if ac or abs(sample.value) > _NOISE_V:
                    rig.good_until_hours[unit.name] = hours
                if not ac and status == OK and self._follow_leakage(unit.name, sample.value):
                    message = f"unit {unit.name} has unstable leakage"
                    facts.append(Event("unstable-leakage", "warning", message, unit.name))
            facts.append(
                Reading(
                    unit.name,
                    None,
                    "monitor",
                    hours,
                    "ac_current_a" if ac else "leakage_a",
                    None if sample.value is None else sample.value / self._wiring.sense_ohm,
                    status,
                    voltmeter.name,
                    setup_id,
                    frequency_hz=self._stress.step.frequency_hz if ac else None,
                    voltage_v=self._voltage.volts,
                )
            )
        rig.record.commit(*facts)
        return faulty

    def _follow_leakage(self, unit: str, sense_v: float) -> bool:
        """True when it turns unstable."""
        self._least_v[unit] = min(abs(sense_v), self._least_v.get(unit, math.inf))
        return self._history.turns_unstable(unit, sense_v)

    def _fault(self, unit: Unit, sample: Sample, settling: bool) -> ExitReason | None:
        if sample.value is None:
            too_high = sample.status == "overload" and self._voltage.volts > _TOP_RANGE_V
            return "short" if too_high else None
        step, output = self._stress.step, self._rig.watch.output
        sense_v, sense_ohm = abs(sample.value), self._wiring.sense_ohm
        rail_v = abs(output.voltage_v) if output else self._voltage.volts
        if sense_v > rail_v / 2 + _NOISE_V:
            return "short"
        if self._voltage.ac:
            expected_a = 2 * math.pi * step.frequency_hz * unit.part.capacitance_f * rail_v
            if sense_v / sense_ohm > _SHORT_ABOVE * expected_a and self._rig.watch.output:
                return "short"
            is_open = sense_v / sense_ohm < _OPEN_BELOW * expected_a
            return "open" if is_open and self._rig.watch.good else None
        least_v = self._least_v.get(unit.name, 0.0)
        if least_v > 2 * _NOISE_V and sense_v < 2 * _OPEN_BELOW * least_v and self._rig.watch.good:
            return "open"
        # Beyond this drop the unit itself is no longer at its test voltage.
        most_v = self._voltage.volts * self._rig.campaign.tolerance.voltage_pct / 100
        limit_v = min(most_v, (step.monitor.leakage_limit_a or math.inf) * sense_ohm)
        if settling or sense_v <= limit_v:
            self._over.pop(unit.name, None)
            return None
        now = self._rig.clock.monotonic()
        since, _ = self._over.setdefault(unit.name, (now, self._unshorted_hours(unit)))
        self.due = min(self.due, now + _RUNAWAY_LOOK_S)
        lasted = now - since >= _RUNAWAY_S
        return "runaway" if lasted or sense_v > _RUNAWAY_AT_ONCE * limit_v else None

    def _unshorted_hours(self, unit: Unit) -> float:
        if over := self._over.get(unit.name):
            return over[1]
        return max(self._rig.last_good_hours(unit), self._rig.unshorted_hours)

    def _exit(self, unit: Unit, reason: ExitReason) -> Exit:
        rig, now_hours = self._rig, self._rig.watch.stress_clock.hours
        good_hours = rig.last_good_hours(unit) if reason == "open" else self._unshorted_hours(unit)
        return Exit(unit.name, reason, min(good_hours, now_hours), now_hours)
