"""Waiting for the next slot of a schedule."""

from sequences.actions.rig import Rig
from sequences.journal.facts import SlotTaken
from sequences.plan.actions import Slot
from sequences.plan.calendar import Schedule
from sequences.waiting import Waits

# Slots follow the wall clock, which may be set meanwhile.
_LOOK_AGAIN_S = 600.0
_LATE_S = 60.0


def await_slot(rig: Rig, action: Slot, zone: str) -> Waits[bool]:
    """False once the schedule has run its time. A missed slot is taken once, late."""
    progress, clock, step = rig.progress, rig.clock, action.step
    block, index = progress.next_place
    schedule = Schedule(step.every_h, step.cron, zone)
    last = progress.slot if progress.slot and progress.slot.block == block else None
    if last and last.step == index:
        return True
    planned = schedule.after(last.planned_utc) if last else schedule.first(clock.now())
    end = (progress.first_slot_utc if last else planned) + (step.duration_h or float("inf")) * 3600
    if planned > end + 0.001:
        return False
    # If the wall clock is set back, an interval still lasts no longer than it should.
    latest = clock.monotonic() + (step.every_h or float("inf")) * 3600
    while (ahead_s := min(planned - clock.now(), latest - clock.monotonic())) > 0.001:
        yield clock.monotonic() + min(ahead_s, _LOOK_AGAIN_S)
    if planned - clock.now() > _LATE_S:
        planned = clock.now()
    planned, skipped = schedule.latest_due(planned, min(clock.now(), end))
    rig.record.commit(SlotTaken(block, index, planned, skipped))
    if (late_s := clock.now() - planned) > _LATE_S or skipped:
        missed = f"; {skipped} earlier slots were missed and are not made up" if skipped else ""
        rig.record.event("late", "warning", f"this slot is {late_s / 60:.0f} min late{missed}")
    return True
