"""Short campaigns under given faults, in this process. Each also has to pass the chaos audit."""

import json
import sqlite3
from contextlib import closing, contextmanager
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace

from bench.files.reading import read_checked
from bench.simulation.fault_file import read_faults
from bench.station.assembly import VIRTUAL_WORLD
from bench.station.foreground import carry_out
from bench.store.reader import DATABASE
from bench.store.writer import Store
from benchmarks.chaos import audit
from benchmarks.chaos.witness import read_notes, witnessing
from drivers.clock import RealClock
from tests.support import BENCH, edited

TWO_RACKS = (
    BENCH.replace("[racks.humid]", '[racks.humid]\nthermocouple = "scanner:220"')
    + """
[instruments.oven]
model = "eurotherm"
resource = "sim"
temperature_range = ["20 °C", "250 °C"]

[instruments.dc]
model = "n5700"
resource = "sim"
max_voltage = "600 V"
max_current = "1.3 A"

[instruments.scanner2]
model = "34970a"
resource = "sim"
cards = ["34903A", "34901A"]

[racks.dry]
positions = 4
chamber = "oven"
supply = "dc"
lcr = "lcr"
insulation = "electrometer"
sense_resistor = "10 kΩ"

[racks.dry.relays]
"""
    + BENCH.partition("[racks.humid.relays]")[2].replace("scanner:", "scanner2:")
)
NO_THERMOCOUPLE = {'thermocouple = "scanner:220"': ""}

# The bias is on from about 1.5 h to 4.5 h, with a readout at 3.5 h.
THB = """
rack = "humid"
part = { capacitance = "0.47 µF", rated_voltage = "310 VAC", max_temperature = "110 °C" }
groups.all.units = "U1..U3"
measure.lcr = [{ frequency = "1 kHz" }]
limits.delta_c = "-10 %"
watch = { every = "5 min", log_every = "10 min" }
safety = { give_up_after = "4 h" }

[[steps]]
do = "stress"
temperature = "85 °C"
humidity = "85 %RH"
voltage = "240 VAC"
duration = "3 h"
readouts = { every = "2 h" }
"""
# From about 1 h to 4 h.
DRY = edited(THB, {'"humid"': '"dry"', 'humidity = "85 %RH"\n': "", "240 VAC": "300 V"})
INSULATION = {"limits.": 'measure.insulation = { voltage = "100 V", after = "60 s" }\nlimits.'}
REPAIRED = '[operator]\nrepairs_after = "30 min"\n'


def fault(kind, at="2.5 h", duration=None, target=None, **more):
    keys = {"kind": kind, "at": at, "duration": duration, "target": target, **more}
    return "[[fault]]\n" + "".join(f"{k} = {json.dumps(v)}\n" for k, v in keys.items() if v)


def write_files(folder, faults, campaigns=None, bench=None):
    texts = {"bench": edited(TWO_RACKS, bench), "faults": faults, **(campaigns or {"thb": THB})}
    for name, text in texts.items():
        (folder / f"{name}.toml").write_text(text, "utf-8")
    return [folder / f"{name}.toml" for name in texts]


@cache
def _empty_database():
    """Making the tables takes as long as a short campaign."""
    with TemporaryDirectory() as folder:
        Store(Path(folder), "bench", RealClock()).close()
        with closing(sqlite3.connect(Path(folder, DATABASE), isolation_level=None)) as db:
            db.execute("DELETE FROM runs")
        return Path(folder, DATABASE).read_bytes()


class Rehearsal:
    def __init__(self, folder, faults, campaigns=None, bench=None, meanwhile=None):
        """`meanwhile(opened)` gives a task that runs beside the campaigns."""
        bench_path, fault_path, *paths = write_files(folder, faults, campaigns, bench)
        bench_file, sources = read_checked(bench_path, paths)
        by_name = {source.campaign.name: source.campaign for source in sources}
        plan = read_faults(fault_path, bench_file.bench, [*by_name.values()], 0) if faults else None

        @contextmanager
        def beside(opened):
            if meanwhile:
                opened.station.scheduler.add(meanwhile(opened))
            with witnessing(folder / "notes", opened):
                yield

        data = folder / "data"
        (data / VIRTUAL_WORLD).mkdir(parents=True)
        (data / DATABASE).write_bytes(_empty_database())
        outcome = carry_out(bench_file, sources, data, virtual=True, faults=plan, beside=beside)
        self._database = data / DATABASE
        self.summaries = {summary["name"]: summary for summary in outcome.result["campaigns"]}
        self.summary = outcome.result["campaigns"][0]
        self.world = outcome.result["simulation"]
        with closing(sqlite3.connect(self._database)) as db:
            evidence = audit.Evidence(db, outcome.result, read_notes(folder / "notes"), by_name, 0)
            findings = [finding for check in audit.REQUIREMENTS for finding in check(evidence)]
        assert findings == [], findings
        self._began_utc = self.rows("runs")[0].time_utc

    def rows(self, table, campaign=None, **wanted):
        with closing(sqlite3.connect(self._database)) as db:
            db.row_factory = sqlite3.Row
            rows = [SimpleNamespace(**row) for row in db.execute(f"SELECT * FROM {table}")]
        if campaign:
            wanted["campaign_id"] = self.summaries[campaign]["id"]
        return [row for row in rows if all(getattr(row, k) == v for k, v in wanted.items())]

    def hour_of(self, row):
        return (row.time_utc - self._began_utc) / 3600

    def logged(self, from_h, until_h, campaign=None):
        rows = self.rows("conditions", campaign)
        return [row for row in rows if from_h <= self.hour_of(row) <= until_h]

    def states(self, campaign=None):
        return [row.state for row in self.rows("states", campaign)]

    @property
    def gap_hours(self):
        return sum(gap.hours for gap in self.rows("gaps", counted=False))

    @property
    def left(self):
        return {row.unit: row.reason for row in self.rows("exits")}

    def assert_healed(self):
        assert "held" not in self.states()
        assert self.summary["state"] == "completed"
        assert self.summary["stress_hours"] >= self.summary["planned_stress_hours"] - 1e-6

    def assert_held(self, words, cause):
        assert self.summary["state"] == "held"
        assert words in self.summary["detail"]
        assert self.rows("states", self.summary["name"])[-1].cause == cause


def at_hour(opened, hour):
    """For a task beside the campaigns."""
    while opened.world.lab.hours < hour:
        yield opened.station.clock.monotonic() + (hour - opened.world.lab.hours) * 3600
