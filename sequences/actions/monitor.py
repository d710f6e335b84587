"""Each unit's current under bias, read as the voltage across its sense resistor.

Under DC that current is leakage. Under AC it is capacitive, and shows only shorts and opens.
"""

import math
from dataclasses import replace
from statistics import median

from drivers.roles import OK, Sample, Voltmeter
from sequences.actions.diagnosis import note_proof
from sequences.actions.leakage import NOISE_V, LeakageHistory
from sequences.actions.rig import Rig
from sequences.campaign.model import Unit
from sequences.journal.facts import REPEATED, Event, ExitReason, Fact, Reading
from sequences.plan.actions import Stress
from sequences.rack.equipment import fitted
from sequences.waiting import AT_ONCE, Waits, attended

TRANSIENT, OFF_BIAS = "transient", "bias-unconfirmed"
# Channels in one call, which then takes under ten seconds.
_AT_ONCE_AC, _AT_ONCE_DC = 4, 20
_OPEN_BELOW, _SHORT_ABOVE = 0.01, 2.0
_NO_CURRENT_V = NOISE_V / 5
# Only a short puts more than a scanner's top range across a sense resistor.
_TOP_RANGE_V = 300.0
# A spike of leakage passes. A runaway lasts this long, or is this far over its limit.
_RUNAWAY_S, _RUNAWAY_LOOK_S, _RUNAWAY_AT_ONCE = 1200.0, 300.0, 10.0
# A scan that ended no longer before the bias went off proves the path to the end.
_RECENT_S = 30.0
# The smallest step that is looked for in the supply's current.
_FINEST_STEP = 0.005


class Monitor:
    """Lives for as long as the bias stays on."""

    def __init__(
        self, rig: Rig, stress: Stress, history: LeakageHistory, *, is_proved: bool
    ) -> None:
        self._rig = rig
        self._stress = stress
        self._history = history
        self._voltage = fitted(stress.voltage)
        self._wiring = fitted(rig.rack.wiring)
        self._has_proof = is_proved
        self.due = now = rig.clock.monotonic()
        self._settled_at = now + stress.step.monitor.settle_h * 3600
        self._scanned_at, self._scan_s = -math.inf, 0.0
        self._scanned_hours = -math.inf
        self._total_a: float | None = None
        self._last_v: dict[Unit, float] = {}
        """The readings of the latest scan, where the stress was seen to be right."""
        self._least_v: dict[Unit, float] = {}
        """The lowest settled DC readings."""
        self._over: dict[str, tuple[float, float]] = {}
        """By unit, since when its leakage is over the limit, and its last good stress hours."""
        if not self._voltage.ac:
            # Charging current through the sense resistors would look like a short.
            most_f = max(unit.part.capacitance_f for unit in rig.on_rail)
            self.due += 10 * self._wiring.sense_ohm * most_f

    def ends_at(self, monotonic_s: float) -> None:
        """Have one scan end just before the bias goes off."""
        if self._scanned_at > -math.inf and self._scanned_at < monotonic_s - _RECENT_S:
            self.due = min(self.due, monotonic_s - self._scan_s - _RECENT_S / 2)

    def unproved(self, hours: float) -> list[Unit]:
        """The units whose current has not shown that the bias reached them up to these hours."""
        is_recent = (hours - self._scanned_hours) * 3600 <= 2 * _RECENT_S + self._scan_s
        units = self._rig.active_units
        return [unit for unit in units if not (is_recent and self._conducts(unit))]

    def follow_supply(self) -> None:
        """A step in the supply's current, or a sagging voltage, calls for a scan at once."""
        output, rig = self._rig.watch.bias.output, self._rig
        if output is None or self.due <= rig.clock.monotonic():
            return
        before_a, self._total_a = self._total_a, output.current_a
        stepped = False
        if before_a is not None and output.current_a is not None:
            step_a = output.current_a - before_a
            if self._voltage.ac:
                # The loss of the unit that draws least must still show.
                least_a = min(self._last_v.values(), default=0.0) / self._wiring.sense_ohm
                stepped = abs(step_a) > max(0.4 * least_a, _FINEST_STEP * before_a)
                sees_all = len(self._last_v) == len(rig.on_rail)
                sees_all &= 0.4 * least_a > _FINEST_STEP * before_a
                if sees_all and rig.watch.good and not stepped:
                    rig.unit_watch.all_conduct(rig.watch.stress_clock.hours)
            else:
                stepped = step_a > 0.4 * self._voltage.volts / self._wiring.sense_ohm
        if stepped or output.limiting or not rig.interlocks.bias_in_band(self._voltage, output):
            self.due = rig.clock.monotonic()

    def scan(self) -> Waits[None]:
        """Tells the rig's unit watch of the units that must come off bias."""
        rig, now, output = self._rig, self._rig.clock.monotonic(), self._rig.watch.bias.output
        # A unit that fails during the scan then still shows as a step.
        self._total_a = output.current_a if output else None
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
                    # This also reads the rail: with no bias there, no current says nothing.
                    rig.watch.look(log=True)
                    found = yield from self._read(voltmeter, list(suspects), settling, again=True)
                    for unit, reason in found.items():
                        self._report(unit, reason)
                yield AT_ONCE
        if not settling:
            rig.unit_watch.none_is_shorted(hours)
        self._scanned_at = rig.clock.monotonic()
        self._scan_s = self._scanned_at - now
        # The clock stands at the last look, which may be some minutes ago.
        since_look_h = (self._scanned_at - rig.watch.looked_at) / 3600 if rig.watch.good else 0.0
        self._scanned_hours = rig.watch.stress_clock.hours + since_look_h
        if not (self._has_proof or rig.unit_watch.needs_bias_off):
            self._has_proof = True
            note_proof(rig, of_each_unit=self._voltage.ac or all(map(self._conducts, rig.on_rail)))

    def _conducts(self, unit: Unit) -> bool:
        return self._last_v.get(unit, 0.0) > NOISE_V

    def _read(
        self, voltmeter: Voltmeter, units: list[Unit], settling: bool, again: bool = False
    ) -> Waits[dict[Unit, ExitReason]]:
        rig, ac = self._rig, self._voltage.ac
        channels = [self._wiring.sense[unit.position][1] for unit in units]
        samples = yield from attended(voltmeter.read_volts, channels, ac=ac)
        if not (ac or again):
            # Leakage does not show whether the bias was there, as an AC current does.
            rig.watch.look()
        output = rig.watch.bias.output
        biased = output is not None and rig.watch.bias.is_in_band(self._voltage)
        setup_id = rig.record.setup_id(voltmeter, sense_ohm=self._wiring.sense_ohm)
        hours = rig.watch.stress_clock.hours
        for unit, sample in zip(units, samples, strict=True):
            self._last_v.pop(unit, None)
            if sample.value is not None and rig.watch.good:
                self._last_v[unit] = abs(sample.value)
        faulty: dict[Unit, ExitReason] = {}
        facts: list[Fact] = []
        for unit, sample in zip(units, samples, strict=True):
            status = sample.status
            if status == OK:
                status = OFF_BIAS if not biased else TRANSIENT if settling else OK
            if reason := self._fault(unit, sample) or self._follow_runaway(unit, sample, settling):
                faulty[unit] = reason
                self._last_v.pop(unit, None)
                status = REPEATED if not again else OFF_BIAS if reason == "open" else sample.status
            elif ac and not self._is_current(unit, sample):
                self._last_v.pop(unit, None)
                status = OFF_BIAS if status == OK else status
            elif sample.value is not None and rig.watch.good:
                if self._conducts(unit):
                    rig.unit_watch.conducts(unit, hours)
                if not ac and status == OK and self._follow_leakage(unit, sample.value):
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

    def _follow_leakage(self, unit: Unit, sense_v: float) -> bool:
        """True when it turns unstable."""
        self._least_v[unit] = min(abs(sense_v), self._least_v.get(unit, math.inf))
        return self._history.turns_unstable(unit.name, sense_v)

    @property
    def _rail_v(self) -> float:
        output = self._rig.watch.bias.output
        return abs(output.voltage_v) if output else self._voltage.volts

    def _expected_ac_v(self, unit: Unit) -> float:
        amperes = math.tau * self._stress.step.frequency_hz * unit.part.capacitance_f * self._rail_v
        return amperes * self._wiring.sense_ohm

    def _is_current(self, unit: Unit, sample: Sample) -> bool:
        return abs(sample.value or 0.0) >= _OPEN_BELOW * self._expected_ac_v(unit)

    def _fault(self, unit: Unit, sample: Sample) -> ExitReason | None:
        """What this reading looks like. It is only a suspicion."""
        if sample.value is None:
            too_high = sample.status == "overload" and self._voltage.volts > _TOP_RANGE_V
            return "short" if too_high else None
        sense_v, watch = abs(sample.value), self._rig.watch
        if sense_v > self._rail_v / 2 + NOISE_V:
            return "short"
        if self._voltage.ac:
            if sense_v > _SHORT_ABOVE * self._expected_ac_v(unit) + NOISE_V and watch.bias.output:
                return "short"
            return "open" if watch.good and not self._is_current(unit, sample) else None
        # Leakage that falls has healed. Only none at all is suspect, where some was to be expected.
        if sense_v > _NO_CURRENT_V or not watch.good or unit.name in self._rig.unit_watch.doubted:
            return None
        others = [
            v for each, v in self._last_v.items() if each is not unit and each.group == unit.group
        ]
        had_some = self._least_v.get(unit, 0.0) > 2 * NOISE_V
        return "open" if had_some or (others and median(others) > 10 * NOISE_V) else None

    def _follow_runaway(self, unit: Unit, sample: Sample, settling: bool) -> ExitReason | None:
        if self._voltage.ac or sample.value is None:
            return None
        # Beyond this drop the unit itself is no longer at its test voltage.
        most_v = self._voltage.volts * self._rig.campaign.tolerance.voltage_pct / 100
        limit_a = self._stress.step.monitor.leakage_limit_a or math.inf
        sense_v, limit_v = abs(sample.value), min(most_v, limit_a * self._wiring.sense_ohm)
        if settling or sense_v <= limit_v:
            self._over.pop(unit.name, None)
            return None
        now, good_hours = self._rig.clock.monotonic(), self._rig.unit_watch.last_good_hours
        since, _ = self._over.setdefault(unit.name, (now, good_hours(unit, "runaway")))
        self.due = min(self.due, now + _RUNAWAY_LOOK_S)
        lasted = now - since >= _RUNAWAY_S
        return "runaway" if lasted or sense_v > _RUNAWAY_AT_ONCE * limit_v else None

    def _report(self, unit: Unit, reason: ExitReason) -> None:
        watch = self._rig.unit_watch
        if reason == "short" and not self._supply_confirms_a_short():
            # A broken sense resistor has the whole bias across it too.
            reason = "no-bias"
        left = watch.exit_of(unit, reason, self._rig.watch.stress_clock.hours)
        if reason != "open" and (over := self._over.get(unit.name)):
            left = replace(left, stress_hours=min(over[1], left.stress_hours))
        if reason == "runaway":
            watch.will_leave(left)
        else:
            watch.suspects[unit] = left

    def _supply_confirms_a_short(self) -> bool:
        output = self._rig.watch.bias.output
        if output is None or output.current_a is None:
            return False
        # A large part that is leaky may still read as a capacitor at the LCR meter's one volt.
        least_a = self._rail_v / 4 / self._wiring.sense_ohm
        return output.limiting or (not self._voltage.ac and abs(output.current_a) > least_a)
