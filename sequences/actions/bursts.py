"""Counting a generator's pulses by the time for which its trigger was seen to be closed."""

import math
from collections.abc import Callable
from dataclasses import replace

from drivers.roles import Clock
from sequences.interruptions import Passing
from sequences.journal.facts import Burst
from sequences.journal.record import Record
from sequences.rack.equipment import Pulser


class RunningBurst:
    """It is made when the trigger has just closed."""

    def __init__(
        self, pulser: Pulser, record: Record, clock: Clock, units_on_rail: Callable[[], bool]
    ) -> None:
        self.switch, self._channel = pulser.trigger
        self.began = clock.monotonic()
        self._pulser = pulser
        self._record = record
        self._clock = clock
        self._units_on_rail = units_on_rail
        self._booked = 0

    def book(self) -> None:
        """Put on record the pulses that have had time to fire."""
        if pulses := self._confirmed():
            self._record.note(burst_entry(self._record, self._pulser, pulses, ended=False))

    def end(self) -> None:
        entry = burst_entry(self._record, self._pulser, 0, ended=False)
        try:
            entry = replace(entry, pulses=self._confirmed())
            self.switch.set_relays(open=[self._channel])
            entry = replace(entry, ended=True)
        finally:
            self._record.note(entry)

    def _confirmed(self) -> int:
        pulser, elapsed_s = self._pulser, self._clock.monotonic() - self.began
        if not (self.switch.closed_relays([self._channel]) and self._units_on_rail()):
            raise Passing("instrument", "relays opened by themselves during a burst of pulses")
        had_time = math.floor((elapsed_s - pulser.width_s) / pulser.period_s) + 1
        before, self._booked = self._booked, max(min(had_time, pulser.count), 0)
        return self._booked - before


def burst_entry(record: Record, pulser: Pulser, pulses: int, *, ended: bool) -> Burst:
    progress = record.progress
    return Burst(*progress.next_place, progress.stress_hours, pulses, pulser.voltage.volts, ended)
