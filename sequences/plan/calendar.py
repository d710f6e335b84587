"""When the slots of a schedule fall. Times are UTC seconds."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from sequences.campaign.cron import cron_trigger

# Beyond this many missed slots they are no longer counted one by one.
_MOST_COUNTED = 10_000


@dataclass(frozen=True)
class Schedule:
    every_h: float | None
    cron: str | None
    zone: str = "UTC"

    def first(self, start_utc: float) -> float:
        return start_utc if self.every_h else self.after(start_utc)

    def after(self, slot_utc: float) -> float:
        if self.cron is None:
            return _next_interval(self.every_h or 0, slot_utc)
        # The trigger sees wall time labelled as UTC, where every minute occurs exactly once. A
        # slot in the hour that spring skips comes an hour later. One in the hour that autumn
        # repeats comes once, unless it comes every hour.
        zone, trigger = ZoneInfo(self.zone), cron_trigger(self.cron)
        folds = (0, 1) if self.cron.split()[1] == "*" else (0,)
        near = (datetime.fromtimestamp(slot_utc + h * 3600, zone) for h in (-3, 0, 3))
        offsets = [moment.utcoffset() or timedelta() for moment in near]
        wall, best = datetime.fromtimestamp(slot_utc, UTC) + min(offsets), math.inf
        while True:
            wall = trigger.get_next_fire_time(None, wall + timedelta(seconds=1))
            slots = (_moments(wall, zone)[fold] for fold in folds)
            best = min([best, *(slot for slot in slots if slot > slot_utc)])
            if (wall - max(offsets)).timestamp() >= best:
                return best

    def latest_due(self, slot_utc: float, now_utc: float) -> tuple[float, int]:
        """The last slot from `slot_utc` on that is due by now, and how many lie before it."""
        if self.every_h:
            skipped = max(math.floor((now_utc - slot_utc) / (self.every_h * 3600)), 0)
            return slot_utc + skipped * self.every_h * 3600, skipped
        for skipped in range(_MOST_COUNTED):
            if (following := self.after(slot_utc)) > now_utc:
                return slot_utc, skipped
            slot_utc = following
        return now_utc, _MOST_COUNTED


def _moments(wall: datetime, zone: ZoneInfo) -> tuple[float, float]:
    """When a wall time comes, and when it comes for the last time."""
    first, second = (wall.replace(tzinfo=zone, fold=fold).timestamp() for fold in (0, 1))
    return first, max(first, second)


def _next_interval(every_h: float, slot_utc: float) -> float:
    from apscheduler.triggers.interval import IntervalTrigger

    slot = datetime.fromtimestamp(slot_utc, UTC)
    trigger = IntervalTrigger(seconds=every_h * 3600, start_date=slot, timezone=UTC)
    return float(trigger.get_next_fire_time(slot, slot).timestamp())
