"""Writes data folders as release 59ce3de leaves them, most in mid-test, into formats/.

Run it with that release first on the path:

    PYTHONPATH=RELEASE python -P tests/store/make_open_fixtures.py
"""

import io
import tarfile
import tempfile
from pathlib import Path

FORMATS = Path(__file__).with_name("formats")
BENCH = Path(__file__).parents[2] / "config" / "bench.toml"
HEAD = """
rack = "{rack}"
part = {{ capacitance = "0.47 µF", rated_voltage = "450 V", max_test_voltage = "460 V", max_temperature = "125 °C", simulate_as = "{kind}" }}
groups.all.units = "U1..U2"
measure = {{ lcr = [{{ frequency = "1 kHz" }}], insulation = {{ voltage = "100 V" }} }}
watch = {{ every = "15 min", log_every = "15 min" }}
limits = {{ delta_c = "-5 %", df = {{ rise = 0.002 }}, insulation = {{ min = "20 GΩ" }} }}
[[steps]]
do = "readout"
"""  # noqa: E501
STRESS = '[[steps]]\ndo = "stress"\ntemperature = "{} °C"\nvoltage = "{}"\nduration = "{} h"\n'
END = '[[steps]]\ndo = "readout"\n'
OVEN = HEAD.format(rack="oven1", kind="thb-grade")
CAMPAIGNS = {
    "extended": OVEN
    + STRESS.format(85, "300 V", 4)
    + 'readouts = { every = "2 h", where = "room", recovery = "2 h" }\n'
    + END,
    "overrun": OVEN
    + STRESS.format(60, "300 V", 3)
    + 'readouts = { every = "2 h" }\n'
    + STRESS.format(125, "450 V", 3)
    + END,
    "burst": HEAD.format(rack="humid", kind="thb-grade")
    + '[[steps]]\ndo = "cycle"\ncount = 200\nvoltage = "460 V"\nwidth = "15 s"\n'
    + END,
    "failed": HEAD.format(rack="humid", kind="standard")
    + STRESS.format(85, "300 VAC", 400)
    + 'humidity = "85 %RH"\nreadouts = { every = "100 h" }\nmonitor = { every = "100 h" }\n'
    + END,
}
CAMPAIGNS["skipped"] = CAMPAIGNS["overrun"]


def leave(name, folder):
    from bench.opening import open_bench
    from sequences.facts import Order

    from bench.files.reading import read_checked

    (path := folder / f"{name}.toml").write_text(CAMPAIGNS[name], "utf-8")
    bench_file, sources = read_checked(folder / "bench.toml", [path])
    with open_bench(bench_file, folder / name, virtual=True) as opened:
        opened.begin(sources)
        station = opened.station
        progress = station.cells[0].rig.progress
        if name == "extended":
            station.order(name, Order("extend", "tester", hours=4.0))
            opened.run(lambda: progress.stress_hours > 5)
        elif name in ("overrun", "skipped"):
            opened.run(lambda: progress.stress_hours > 1)
            station._leases.seize("another test", ["electrometer"])
            opened.run(lambda: progress.stress_hours > (5 if name == "overrun" else 7))
            station._leases.release("another test", ["electrometer"])
        elif name == "burst":
            opened.run(lambda: progress.pulses_in_step == 200)
        if name in ("failed", "skipped"):
            opened.run(lambda: station.finished)
        opened.analyst.wait()


def main():
    packed = io.BytesIO()
    with tempfile.TemporaryDirectory() as scratch, tarfile.open(fileobj=packed, mode="w:xz") as tar:
        folder = Path(scratch)
        (folder / "bench.toml").write_bytes(BENCH.read_bytes())
        for name in CAMPAIGNS:
            leave(name, folder)
        for path in sorted(folder.rglob("*")):
            if path.is_file() and path.suffix not in (".lock", ".reserve"):
                entry = tarfile.TarInfo(path.relative_to(folder).as_posix())
                entry.size = path.stat().st_size
                tar.addfile(entry, io.BytesIO(path.read_bytes()))
    (FORMATS / "0001-folders.tar.xz").write_bytes(packed.getvalue())


if __name__ == "__main__":
    main()
