"""One LCR reading, checked and durably stored, and a change of frequency, beside the peers.

Every contender talks over loopback to the same simulated E4980A in another process. That meter
runs in virtual time, so its measuring time costs nothing. The contenders take turns, and each
figure is the median over the turns.
"""

import contextlib
import io
import itertools
import multiprocessing
import socket
import sqlite3
import statistics
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from multiprocessing.connection import Connection
from pathlib import Path
from tempfile import TemporaryDirectory

from bench.files.reading import read_checked
from bench.station.assembly import open_bench
from drivers.roles import LcrPoint
from sequences.actions.measurements.impedance import read_impedance
from sequences.actions.readout import begin_readout
from sequences.waiting import run_alone
from simulators import InstrumentSpec, Lab, LabSpec

TURNS = 9
METERS = ("capbench", "raw", "qcodes", "pymeasure")
Work = Callable[[], object]
CAMPAIGN = """
part = { capacitance = "470n", rated_voltage = "310 VAC", max_temperature = "110 C" }
groups.all.units = "A1"
measure.lcr = [{ frequency = "1 kHz" }]
limits.delta_c = "-10 %"
steps = [{ do = "readout" }]
"""


def serve_meters(pipe: Connection) -> None:
    spec = LabSpec(tuple(InstrumentSpec(name, "e4980a", "lcr") for name in METERS))
    with Lab(spec, seed=0, virtual=True) as lab:
        pipe.send(lab.resources)
        while True:
            lab.clock.sleep(1.0)


def frequencies() -> Iterator[float]:
    return itertools.cycle([1e3, 1e4])


def capbench(stack: ExitStack, folder: Path, resource: str) -> tuple[Work, Work]:
    """The campaign's own path: status and settings checked, limits judged, C, DF and ESR stored."""
    bench, campaign = folder / "bench.toml", folder / "one.toml"
    bench.write_text(f'instruments.lcr = {{ model = "e4980a", resource = "{resource}" }}')
    campaign.write_text(CAMPAIGN)
    bench_file, sources = read_checked(bench, [campaign])
    opened = stack.enter_context(open_bench(bench_file, folder / "data"))
    opened.begin(sources)
    rig, hertz = opened.station.cells[0].rig, frequencies()
    begin_readout(rig, "room", 0.0)

    def read() -> None:
        rig.progress.measured.clear()
        run_alone(read_impedance(rig, rig.units[0], rig.campaign.measure), rig.clock)

    return read, lambda: rig.rack.lcr.measure(LcrPoint(next(hertz)))


def raw(stack: ExitStack, folder: Path, resource: str) -> Work:
    link = stack.enter_context(
        socket.create_connection(("127.0.0.1", int(resource.split("::")[2])))
    )
    link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    link.sendall(b":FUNC:IMP CSD;:TRIG:SOUR BUS;:INIT:CONT ON\n")
    db = stack.enter_context(closing(sqlite3.connect(folder / "raw.sqlite")))
    db.executescript(
        "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; CREATE TABLE r (time, c, df, status)"
    )

    def read() -> None:
        link.sendall(b"*TRG\n")
        values = map(float, link.recv(256).split(b","))
        with db:
            db.execute("INSERT INTO r VALUES (?, ?, ?, ?)", (time.time(), *values))

    return read


def qcodes(stack: ExitStack, folder: Path, resource: str) -> tuple[Work, Work]:
    from qcodes import dataset
    from qcodes.instrument_drivers.Keysight import KeysightE4980A, KeysightE4980AMeasurements

    with contextlib.redirect_stdout(io.StringIO()):
        meter, hertz = KeysightE4980A("lcr", resource, visalib="@py"), frequencies()
        stack.callback(meter.close)
        meter.measurement_function(KeysightE4980AMeasurements.CSD)
        dataset.initialise_or_create_database_at(folder / "qcodes.db")
        measurement = dataset.Measurement(dataset.load_or_create_experiment("lcr", "film"))
        measurement.register_custom_parameter("c")
        measurement.register_custom_parameter("df")
        saver = stack.enter_context(measurement.run())

    def read() -> None:
        farads, df = meter.measurement()
        saver.add_result(("c", farads), ("df", df))
        saver.flush_data_to_database(block=True)

    return read, lambda: (meter.frequency(next(hertz)), meter.measurement())


def pymeasure(stack: ExitStack, resource: str) -> Work:
    from pymeasure.instruments.agilent import AgilentE4980

    meter = AgilentE4980(
        resource, visa_library="@py", read_termination="\n", write_termination="\n"
    )
    stack.callback(meter.adapter.close)
    hertz = frequencies()

    def sweep() -> object:
        meter.frequency = next(hertz)
        return meter.impedance

    return sweep


def in_turns(contenders: dict[str, tuple[Work, int]]) -> dict[str, float]:
    """Milliseconds for one call of each, given how many calls make its turn."""
    times: dict[str, list[float]] = {name: [] for name in contenders}
    for _, (name, (work, calls)) in itertools.product(range(TURNS), contenders.items()):
        began = time.perf_counter()
        for _ in range(calls):
            work()
        times[name].append(1000 * (time.perf_counter() - began) / calls)
    return {name: statistics.median(turns) for name, turns in times.items()}


def main() -> None:
    ours, theirs = multiprocessing.Pipe()
    server = multiprocessing.Process(target=serve_meters, args=[theirs], daemon=True)
    server.start()
    resources = ours.recv()
    with TemporaryDirectory() as scratch, ExitStack() as stack:
        folder = Path(scratch)
        read, sweep = capbench(stack, folder, resources["capbench"])
        qcodes_read, qcodes_sweep = qcodes(stack, folder, resources["qcodes"])
        raw_read = raw(stack, folder, resources["raw"])
        stored = in_turns(
            {"capbench": (read, 200), "QCoDeS": (qcodes_read, 200), "raw": (raw_read, 200)}
        )
        peer_sweep = pymeasure(stack, resources["pymeasure"])
        swept = in_turns(
            {"capbench": (sweep, 200), "QCoDeS": (qcodes_sweep, 6), "PyMeasure": (peer_sweep, 6)}
        )
    server.kill()
    print(f"one reading, stored: capbench {(own := stored.pop('capbench')):.3f} ms")
    for name, ms in stored.items():
        print(f"  {name}: {ms:.3f} ms; capbench takes {own / ms:.2f} of that")
    print(f"change frequency, then read: capbench {(own := swept.pop('capbench')):.3f} ms")
    for name, ms in swept.items():
        print(f"  {name}: {ms:.1f} ms; capbench is {ms / own:.0f} times faster")


if __name__ == "__main__":
    main()
