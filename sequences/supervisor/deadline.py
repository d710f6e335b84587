"""The deadline of every step."""

from sequences.actions.rig import Rig
from sequences.interruptions import Trip
from sequences.plan.actions import Hold, Readout, Slot, Task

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
        self._queued_since: float | None = None

    def check(self, *, at_rest: bool) -> None:
        rig, now = self._rig, self._rig.clock.monotonic()
        marker = rig.progress.marker, rig.watch.chamber.settled, rig.watch.stress_clock.hours
        blocked = rig.leases.blocking(rig.name)
        # Waiting for a meter that is at work for another rack is no fault.
        has_to_queue = bool(blocked) and not any(map(rig.leases.is_stuck, blocked.values()))
        waits_rightly = at_rest or has_to_queue or isinstance(rig.action, Slot | Task)
        if waits_rightly or marker != self._marker:
            self._marker, self._since, self._reported = marker, now, False
        self.hours, self.due = (now - self._since) / 3600, now + _CHECK_EVERY_S
        late = self.hours >= _OVERDUE_H and self.hours >= _OVERDUE_H + _planned_h(rig)
        rig.leases.report(rig.name, stuck=late or rig.progress.state == "held")
        self._follow_queue(blocked if has_to_queue else {}, now)
        if late and rig.progress.state != "held":
            self._complain(blocked)

    def _follow_queue(self, blocked: dict[str, str], now: float) -> None:
        if not blocked:
            self._queued_since = None
        elif self._queued_since is None:
            self._queued_since = now
        elif now - self._queued_since >= _OVERDUE_H * 3600:
            self._queued_since = float("inf")
            message = f"a readout has waited for over {_OVERDUE_H:g} h: {_in_words(blocked)}"
            self._rig.record.event("late", "warning", message)

    def _complain(self, blocked: dict[str, str]) -> None:
        rig = self._rig
        doing = rig.progress.step.label if rig.progress.step else "the start"
        message = f'"{doing}" has made no progress for {self.hours:.1f} h'
        message += f"; {_in_words(blocked)}" if blocked else ""
        if not self._reported:
            self._reported = True
            # A wait for a person is no emergency.
            by_hand = rig.rack.needs_a_person or rig.progress.step is None
            rig.record.event("overdue", "warning" if by_hand else "alarm", message)
        if blocked and self.hours >= rig.campaign.safety.give_up_after_h:
            raise Trip("overdue", message)


def _in_words(blocked: dict[str, str]) -> str:
    return "; ".join(f"{name} is in use by {holder}" for name, holder in blocked.items())


def _planned_h(rig: Rig) -> float:
    """For how long the action under way may rightly show no progress."""
    action, ramp = rig.action, rig.campaign.ramp
    is_ramping = rig.rack.chamber and not rig.watch.chamber.settled
    hours = ramp.timeout_h + ramp.soak_h if is_ramping else 0.0
    if isinstance(action, Hold):
        return hours + action.hours
    if isinstance(action, Readout):
        return hours + 2 * action.measure.seconds_per_unit / 3600
    return hours
