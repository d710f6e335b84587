"""A readout's length against the sum of its instruments' own times, in simulated time.

The instruments' time is that in which one of them owes a reply, plus the electrification time that
the campaign asks for. The host's own computing takes no simulated time.

    python -m benchmarks.readout_time
"""

import re
import socket
import tempfile
import threading
from dataclasses import dataclass
from pathlib import Path

from bench.files.reading import read_checked
from bench.station.assembly import open_bench
from drivers.roles import Clock

CONFIG = Path(__file__).parents[1] / "config"
GOAL = 1.1


@dataclass(frozen=True)
class ReadoutTime:
    length_s: float
    instruments_s: float
    meters_s: float
    """The part of `instruments_s` that is measuring, without relays and safety checks."""

    @property
    def ratio(self) -> float:
        return self.length_s / self.instruments_s


class _Stopwatch:
    """A clock that adds up the waits for replies, by port."""

    def __init__(self) -> None:
        self.waited_s: dict[int, float] = {}

    def wrap(self, clock: Clock) -> Clock:
        self._clock = clock
        return self

    def now(self) -> float:
        return self._clock.now()

    def monotonic(self) -> float:
        return self._clock.monotonic()

    def sleep(self, seconds: float, wake: threading.Event | None = None) -> None:
        self._clock.sleep(seconds, wake)

    def wait_readable(self, sock: socket.socket, timeout_s: float) -> bool:
        start, port = self.monotonic(), sock.getpeername()[1]
        readable = self._clock.wait_readable(sock, timeout_s)
        self.waited_s[port] = self.waited_s.get(port, 0.0) + self.monotonic() - start
        return readable


def time_readout(campaign: Path, bench: Path = CONFIG / "bench.toml") -> ReadoutTime:
    """Times the campaign's first readout."""
    bench_file, sources = read_checked(bench, [campaign])
    watch = _Stopwatch()
    with (
        tempfile.TemporaryDirectory() as folder,
        open_bench(bench_file, Path(folder), virtual=True, wrap_clock=watch.wrap) as opened,
    ):
        assert opened.world
        opened.begin(sources)
        rig = opened.station.cells[0].rig
        opened.run(lambda: rig.progress.readout is not None)
        watch.waited_s.clear()
        start = watch.monotonic()
        opened.run(lambda: bool(rig.progress.assessments))
        length_s, waited_s = watch.monotonic() - start, dict(watch.waited_s)
        resources = [opened.world.resources[name] for name in rig.rack.meter_names()]
    test = rig.campaign.measure.insulation
    asked_s = len(rig.units) * test.after_s if test else 0.0
    ports = [int(re.findall(r"\d+", resource)[-1]) for resource in resources]
    meters_s = sum(waited_s.get(port, 0.0) for port in ports)
    return ReadoutTime(length_s, asked_s + sum(waited_s.values()), asked_s + meters_s)


def main() -> None:
    print(f"| campaign | length, s | instruments, s | ratio (goal {GOAL}) | meters alone, s |")
    print("|---|---|---|---|---|")
    for name in ("thb", "periodic", "charge-discharge", "dc-life"):
        took = time_readout(CONFIG / f"{name}.toml")
        print(
            f"| {name} | {took.length_s:.1f} | {took.instruments_s:.1f} | {took.ratio:.3f} "
            f"| {took.meters_s:.1f} |"
        )


if __name__ == "__main__":
    main()
