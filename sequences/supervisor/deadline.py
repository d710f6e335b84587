"""The deadline of every step."""

from sequences.actions.rig import Rig
from sequences.interruptions import Trip
from sequences.plan.planner import Hold, Readout, Slot, Task

_CHECK_EVERY_S = 900.0
_OVERDUE_H = 2.0


class Deadline:
    def __init__(self, rig: Rig) -> None:
        self.hours = 0.0
        """Since the cell last moved, or rightly stood still."""
        self.due = self._since = rig.clock.monotonic()
        self._rig = rig
        self._marker: object = None
        self._reported = False

    def check(self, *, at_rest: bool) -> None:
        rig, now = self._rig, self._rig.clock.monotonic()
        # Stress beyond the mark, while a readout waits for its meters, is no progress.
        stress = rig.watch.stress
        stressed_h = stress and min(rig.watch.stress_clock.hours, stress.until_hours)
        marker = rig.progress.marker, rig.watch.settled, stressed_h
        if at_rest or marker != self._marker or isinstance(rig.action, Slot | Task):
            self._marker, self._since, self._reported = marker, now, False
        self.hours, self.due = (now - self._since) / 3600, now + _CHECK_EVERY_S
        late = self.hours >= _OVERDUE_H and self.hours >= _OVERDUE_H + _planned_h(rig)
        if late and rig.progress.state != "held":
            self._complain()

    def _complain(self) -> None:
        rig = self._rig
        blocked = [f"{name} is in use by {who}" for name, who in rig.leases.blocking(rig.name)]
        doing = rig.progress.step.label if rig.progress.step else "the start"
        message = "; ".join([f'"{doing}" has made no progress for {self.hours:.1f} h', *blocked])
        if not self._reported:
            self._reported = True
            # A wait for a person is no emergency.
            by_hand = rig.rack.needs_a_person or rig.progress.step is None
            rig.record.event("overdue", "warning" if by_hand else "alarm", message)
        if blocked and self.hours >= rig.campaign.safety.give_up_after_h:
            raise Trip("overdue", message)


def _planned_h(rig: Rig) -> float:
    """For how long the action under way may rightly show no progress."""
    action, ramp = rig.action, rig.campaign.ramp
    hours = ramp.timeout_h + ramp.soak_h if rig.rack.chamber and not rig.watch.settled else 0.0
    if isinstance(action, Hold):
        return hours + action.hours
    if isinstance(action, Readout):
        tests = action.measure
        seconds = 2 * tests.insulation.after_s if tests.insulation else 0.0
        seconds += 2 * max(tests.absorption.times_s) if tests.absorption else 0.0
        seconds += tests.iv.dwell_s * len(tests.iv.voltages_v) if tests.iv else 0.0
        return hours + seconds / 3600
    return hours
