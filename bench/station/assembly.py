"""Putting a station together, on real instruments or simulated ones, and taking it down safely."""

import logging
import signal
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from bench.alerts.service import sending_alerts
from bench.analysis.worker import Analyst
from bench.contact.stop_requests import obeying_safe
from bench.errors import BadInput
from bench.files.bench_file import BenchFile
from bench.files.bench_model import SIMULATED
from bench.files.campaign_file import CampaignFile
from bench.guard.worker import reporting
from bench.host.signals import stop_signals_calling
from bench.simulation.host import Killed
from bench.station.station import Station
from bench.store.envelopes import summarising
from bench.store.reader import DATABASE
from bench.store.upkeep import keeping_data
from bench.store.writer import Store, lock_folder
from drivers.clock import RealClock
from drivers.roles import Clock
from sequences.safety.safe_state import reach_safe_state

if TYPE_CHECKING:
    from bench.simulation.fault_file import FaultPlan
    from bench.simulation.world import World

VIRTUAL_WORLD, REAL_TIME_WORLD = "virtual-world", "simulated-world"
# How soon a signal is noticed, in real time; and how far virtual time jumps when nothing is due.
_REAL_SLEEP_S, _VIRTUAL_SLEEP_S = 0.5, 600.0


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
        station.resume_open()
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


@contextmanager
def open_bench(
    bench_file: BenchFile,
    folder: Path,
    *,
    virtual: bool = False,
    seed: int = 0,
    faults: "FaultPlan | None" = None,
    wrap_clock: Callable[[Clock], Clock] = lambda clock: clock,
    models_apart: bool = False,
) -> Iterator[OpenBench]:
    """However the block ends, the racks in use are made safe before anything else is closed.

    `models_apart` fits the live models in a process of their own, and not in a thread.
    """
    bench = bench_file.bench
    names = [n for n, entry in bench.instruments.items() if virtual or entry.resource == SIMULATED]
    with ExitStack() as stack:
        stack.callback(lock_folder(folder).release)
        _refuse_mixed_time(folder, virtual)
        world = None
        if names:
            from bench.simulation.world import World

            state = folder / (VIRTUAL_WORLD if virtual else REAL_TIME_WORLD)
            world = World(bench, names, state, virtual=virtual, seed=seed, faults=faults)
            stack.callback(world.close)
        clock = wrap_clock(world.clock if world and virtual else RealClock())
        store = stack.enter_context(
            (world.open_store if world else Store)(folder, bench.name, clock)
        )
        if virtual:
            store.skip_disk_syncs()
        sleep_s = _VIRTUAL_SLEEP_S if virtual else _REAL_SLEEP_S
        station = Station(bench_file, store, clock, world.resources if world else {}, sleep_s)
        stack.callback(station.hardware.close)
        if world:
            world.join(station)
        # These end after the safe state, so they still pass on what it recorded.
        for service in (keeping_data, summarising, sending_alerts, obeying_safe):
            stack.enter_context(service(station, virtual=virtual))
        analyst = Analyst(store, own_process=models_apart)
        stack.callback(analyst.close)
        station.on_readout = analyst.update
        opened = OpenBench(station, analyst, world)
        stack.enter_context(stop_signals_calling(opened.ask_to_stop))
        stack.enter_context(reporting(opened))
        try:
            yield opened
        except Killed:
            opened.abandon()
            raise
        except BaseException as error:
            opened.stop_reason = opened.stop_reason or f"stopped by an error: {error}"
            opened.shut_down()
            # The caller will show only the error.
            for name, problem in opened.unconfirmed.items():
                logging.getLogger(__name__).error("NOT CONFIRMED SAFE: %s: %s", name, problem)
            raise
        finally:
            opened.shut_down()


def _refuse_mixed_time(folder: Path, virtual: bool) -> None:
    """A rehearsal must never carry on a real campaign, nor the other way round."""
    was_virtual = (folder / VIRTUAL_WORLD).exists()
    if was_virtual != virtual and (was_virtual or (folder / DATABASE).exists()):
        kind = "a simulation in virtual time" if was_virtual else "data taken in real time"
        raise BadInput(f"{folder}: it holds {kind}; give another folder for --data")
