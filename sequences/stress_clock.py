"""Counts the hours in which the stress was seen to be right."""

from drivers.roles import Clock
from sequences.campaign.model import Watching
from sequences.facts import Gap
from sequences.record import Record

# A wall clock that moves this far against the monotonic one has stepped, or the host slept.
_STEP_S = 30.0


class StressClock:
    """An interval counts if the looks at both its ends were good and not too far apart.

    Counted time is `pending` until the relays have been confirmed and it has been logged.
    """

    def __init__(self, record: Record, clock: Clock, watching: Watching) -> None:
        self._record = record
        self._clock = clock
        self._count_unobserved = watching.count_unobserved
        self._longest_s = 2 * watching.every_s + _STEP_S
        self._pending_s = 0.0
        self._last_look: tuple[float, float] | None = None
        self._was_good = False
        self._gap: tuple[float, str] | None = None
        logged = record.progress.condition
        if logged and logged.stressing:
            self._gap = (record.progress.condition_utc, "the program was not running")
            self._was_good = logged.phase == "counting"

    @property
    def hours(self) -> float:
        return self._record.progress.stress_hours + self._pending_s / 3600

    @property
    def has_pending(self) -> bool:
        return self._pending_s > 0

    def begin(self) -> None:
        """From here on, time that is not seen is a gap."""
        self._last_look, self._was_good = (self._clock.monotonic(), self._clock.now()), False

    def seen(self, good: bool) -> None:
        monotonic, utc = self._clock.monotonic(), self._clock.now()
        if self._last_look:
            elapsed_s, wall_s = monotonic - self._last_look[0], utc - self._last_look[1]
            if abs(wall_s - elapsed_s) > _STEP_S:
                message = f"the wall clock moved {wall_s:.0f} s in {elapsed_s:.0f} s"
                self._record.event("clock", "warning", f"{message}: it was set, or the host slept")
            if max(elapsed_s, wall_s) > self._longest_s:
                cause = "the program was held up, or the host slept"
                self._gap = (utc - max(elapsed_s, wall_s), cause)
            elif good and self._was_good:
                self._pending_s += elapsed_s
        # Only monotonic time may be counted unobserved: a clock step must not add stress.
        stepped = self._last_look is not None and utc - self._last_look[1] > (
            monotonic - self._last_look[0] + _STEP_S
        )
        self.close_gap(self._count_unobserved and good and self._was_good and not stepped)
        self._last_look, self._was_good = (monotonic, utc), good

    def unseen(self, cause: str) -> None:
        if self._gap is None and self._last_look:
            since_s = self._clock.monotonic() - self._last_look[0]
            self._gap = (self._clock.now() - since_s, cause)
        self._last_look = None

    def doubt_pending(self, cause: str) -> None:
        """The time since the last log may not have been stress after all."""
        self.unseen(cause)
        if self._gap:
            self._gap = (self._gap[0] - self._pending_s, self._gap[1])
        self._pending_s, self._was_good = 0.0, False

    def take_pending(self) -> float:
        """The clock's reading, for a log entry that is written now."""
        hours, self._pending_s = self.hours, 0.0
        return hours

    def stop(self) -> None:
        self._last_look, self._was_good = None, False

    def close_gap(self, counted: bool = False) -> None:
        if self._gap:
            start_utc, cause = self._gap
            seconds = max(self._clock.now() - start_utc, 0.0)
            self._gap = None
            self._pending_s += seconds if counted else 0.0
            self._record.note(Gap(start_utc, seconds / 3600, cause, counted))
