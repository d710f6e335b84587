"""A station with its models and its simulated lab, from its start to its safe end."""

import signal
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from bench.analysis.worker import Analyst
from bench.files.campaign_file import CampaignFile
from bench.station.station import Station
from sequences.safety.safe_state import reach_safe_state

if TYPE_CHECKING:
    from bench.simulation.world import World


@dataclass
class OpenBench:
    station: Station
    analyst: Analyst
    world: "World | None"
    stop_reason: str | None = None
    """Set this, from any thread, to end `run`."""
    unconfirmed: dict[str, str] = field(default_factory=dict)
    """After `shut_down`: what the safe state could not confirm, by instrument."""
    reached_safe_state: bool = False
    _is_shut_down: bool = False

    def begin(self, sources: Sequence[CampaignFile]) -> None:
        """Resume what is open, then start those of `sources` that are new."""
        station = self.station
        new = [source for source in sources if station.is_new(source)]
        if self.world:
            self.world.prepare([source.campaign for source in new])
        station.resume_open(sources)
        for source in new:
            station.start(source)
        self.analyst.catch_up()

    def run(self, until: Callable[[], bool]) -> None:
        self.station.scheduler.run(lambda: self.stop_reason is not None or until())

    def ask_to_stop(self, number: int, _: object) -> None:
        """A signal only asks, so a second Ctrl-C cannot cut the safe state short."""
        self.stop_reason = self.stop_reason or f"stopped by {signal.Signals(number).name}"

    def shut_down(self) -> None:
        if not self._is_shut_down:
            self._is_shut_down = True
            self.unconfirmed = self.station.shut_down(self.stop_reason or "the program ended")
            self.reached_safe_state = True

    def abandon(self) -> None:
        """For a simulated kill: leave everything as it is."""
        self._is_shut_down = True

    def switch_off_if_hung(self) -> None:
        """From another thread, when the scheduler has not answered a request to stop."""
        if not self._is_shut_down:
            reach_safe_state([cell.rig.rack for cell in self.station.open_cells])
