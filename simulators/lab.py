"""A simulated lab: one world, and its instruments on loopback."""

import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

from simulators.clock import LabClock, VirtualClock
from simulators.engine import Engine
from simulators.faults import Fault
from simulators.hands import Hands
from simulators.server import Server
from simulators.spec import LabSpec, PartSpec
from simulators.terminal import Terminal
from simulators.world.core import Served
from simulators.world.kinds import KINDS
from simulators.world.plant import named

_POLL_S = 0.05


class Lab:
    part_kinds = tuple(KINDS)

    def __init__(
        self, spec: LabSpec, *, seed: int, virtual: bool, state_dir: Path | None = None
    ) -> None:
        self._engine = engine = Engine(spec, seed, virtual, state_dir)
        self._server = server = Server(engine)
        self._stop = threading.Event()
        self._thread: threading.Thread | None = None
        self.clock = VirtualClock(engine, server) if virtual else LabClock(engine)
        self.hands = Hands(engine)
        try:
            self.resources = self._listen()
        except OSError:
            self.close()
            raise
        if not virtual:
            self._thread = threading.Thread(target=self._serve, name="simulators", daemon=True)
            self._thread.start()

    def _listen(self) -> dict[str, str]:
        served = {name: each for name, each in self._engine.instruments.items() if each.has_port}
        ports = {
            n: self._server.listen(each) for n, each in served.items() if not each.spec.adapter
        }
        return {
            name: f"PRLGX-TCPIP::127.0.0.1::{ports[each.spec.adapter]}::INTFC"
            if each.spec.adapter
            else f"TCPIP::127.0.0.1::{ports[name]}::SOCKET"
            for name, each in served.items()
        }

    def serve_on_pty(self, instrument: str) -> str:
        """Serve an instrument on a pseudo-terminal too, and return its path. Needs real time."""
        if self._thread is None:
            raise ValueError("A serial port is read in real time: make the lab with virtual=False.")
        with self._present() as engine:
            served = named(engine.instruments, instrument, "instrument")
            terminal = Terminal()
            self._server.attach(terminal, served, None)
            return terminal.path

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._stop.set()
        if self._thread:
            self._thread.join()
        with self._engine.lock:
            self._server.close()
            self._engine.close()

    def _serve(self) -> None:
        server = self._server
        while not self._stop.is_set():
            with self._present() as engine:
                server.pump()
                server.send_due()
                wait_s = server.replies[0][0] - engine.core.now_s if server.replies else _POLL_S
            server.wait(min(wait_s, _POLL_S))

    @contextmanager
    def _present(self) -> Iterator[Engine]:
        with self._engine.lock:
            self._engine.follow_real_time()
            yield self._engine

    def load(self, rack: str, parts: Mapping[int, PartSpec]) -> None:
        """Replace a rack's contents. A part that was in the lab before keeps its age."""
        with self._present() as engine:
            if engine.plant.load(rack, parts):
                engine.snapshot()

    @property
    def hours(self) -> float:
        return self.clock.monotonic() / 3600

    @property
    def hazards(self) -> list[dict[str, Any]]:
        with self._present() as engine:
            engine.plant.catch_up()
            return sorted(map(dict, engine.core.hazards), key=lambda hazard: hazard["hours"])

    def true_stress_hours(self) -> dict[str, dict[str, float]]:
        with self._present() as engine:
            return engine.plant.true_stress_hours()

    def true_exposure(self) -> dict[str, dict[str, dict[str, Any]]]:
        """By campaign and unit: its hours in each band, its pulses by voltage, and its dose."""
        with self._present() as engine:
            return engine.plant.true_exposure()

    def truth(
        self, campaign: str, unit: str, *, frequency_hz: float = 1e3, voltage_v: float = 100.0
    ) -> dict[str, Any]:
        """A part as it really is now. DF and ESR are at the frequency, leakage at the voltage."""
        with self._present() as engine:
            return engine.plant.truth(campaign, unit, frequency_hz, voltage_v)

    def watch_readings(self, watcher: Callable[[Served], None]) -> None:
        """Have `watcher` called with the truth behind each LCR or insulation reading of a part."""
        self._engine.core.watch(watcher)

    def schedule(self, faults: Iterable[Fault]) -> None:
        """Add faults. One that is known already, also from before a restart, is not added again."""
        with self._present() as engine:
            engine.schedule.add(faults)
            engine.core.advance(engine.core.now_s)
            engine.snapshot()

    def fault_targets(self, kind: str) -> list[str]:
        """Every target that this kind of fault can have in this lab."""
        with self._present() as engine:
            return engine.schedule.targets(kind)

    @property
    def fired_faults(self) -> list[Fault]:
        with self._present() as engine:
            return engine.schedule.fired()
