"""A small bench and campaign, and ways to run them."""

import csv
import io
import json
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from bench.files.reading import read_checked
from bench.station.assembly import open_bench

ROOT = Path(__file__).parents[1]
CONFIG = ROOT / "config"
COMMAND = [sys.executable, "-m", "bench"]

BENCH = """
[instruments]
lcr = { model = "e4980a", resource = "sim" }
electrometer = { model = "keithley6517b", resource = "sim" }
ac = { model = "ac6800", resource = "sim", max_voltage = "310 V", max_current = "2.5 A" }
scanner = { model = "34970a", resource = "sim", cards = ["34903A", "34901A"] }

[instruments.climate]
model = "weiss-simserv"
resource = "sim"
temperature_range = ["-40 °C", "180 °C"]
humidity_range = ["10 %RH", "98 %RH"]

[racks.humid]
positions = 4
chamber = "climate"
supply = "ac"
lcr = "lcr"
insulation = "electrometer"

[racks.humid.relays]
rating = "1 kV"
bias = "scanner:101-104"
measure = "scanner:105-108"
sense = "scanner:201-204"
lcr = "scanner:111"
insulation = "scanner:112"
rail_discharge = "scanner:113"
bus_discharge = "scanner:114"
rail_voltage = "scanner:211"
bus_voltage = "scanner:212"
"""

CAMPAIGN = """
[part]
capacitance = "0.47 µF"
rated_voltage = "310 VAC"
max_temperature = "110 °C"

[groups.good]
units = "A1..A2"

[groups.poor]
units = "B1..B2"
part = { simulate_as = "standard" }

[measure]
lcr = [{ frequency = "1 kHz" }]
insulation = { voltage = "100 V", after = "60 s" }

[limits]
delta_c = "-10 %"

[watch]
every = "5 min"

[[steps]]
do = "readout"

[[steps]]
do = "stress"
temperature = "85 °C"
humidity = "85 %RH"
voltage = "240 VAC"
duration = "12 h"
readouts = { every = "4 h" }

[[steps]]
do = "readout"
"""


def edited(text, changes):
    for old, new in (changes or {}).items():
        assert old in text, f"{old!r} is not in the file"
        text = text.replace(old, new)
    return text


def small_bench(folder, changes=None):
    path = folder / "bench.toml"
    path.write_text(edited(BENCH, changes), encoding="utf-8")
    return path


def small_campaign(folder, changes=None, name="small"):
    path = folder / f"{name}.toml"
    path.write_text(edited(CAMPAIGN, changes), encoding="utf-8")
    return path


def capbench(*arguments, status=0, **options):
    """Run the command as a user would, and insist on its exit status."""
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        capture_output=True,
        encoding="utf-8",
        timeout=600,
        stdin=None if "input" in options else subprocess.DEVNULL,
        **options,
    )
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def capbench_json(*arguments, **options):
    return json.loads(capbench(*arguments, "--json", **options).stdout)


def exported(name, data):
    return list(csv.DictReader(io.StringIO(capbench("export", name, "--data", data).stdout)))


@contextmanager
def simulation(bench, campaigns, data, seed=0):
    """The campaigns begun in virtual time, in this process."""
    bench_file, sources = read_checked(bench, campaigns)
    with open_bench(bench_file, data, virtual=True, seed=seed) as opened:
        opened.begin(sources)
        yield opened
