"""Runs campaigns in this process, and keeps the bench's account beside the world's."""

import tempfile
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from bench.analysis.results import history
from bench.cli.summary import show_summaries
from bench.results.summary import all_summaries
from bench.store import tables
from bench.store.campaigns import find_campaign
from bench.store.reader import Reader
from sequences.journal.facts import Order
from tests.support import CONFIG, edited, simulation

BENCH = CONFIG / "bench.toml"
PART = """
[part]
capacitance = "0.47 µF"
rated_voltage = "310 VAC"
max_temperature = "110 °C"
simulate_as = "standard"

[watch]
every = "15 min"
log_every = "1 h"
"""


@dataclass
class Outcome:
    folder: Path
    summary: dict
    truth: dict
    """By unit, the part as it really is at the end."""
    served: list
    """The truth behind each reading."""

    @property
    def units(self):
        return {unit["unit"]: unit for unit in self.summary["units"]}

    def model(self, kind):
        (result,) = self.summary["models"][kind]
        assert not result["too_early"], result["reason"]
        return result

    def rows(self, table, **equal):
        query = getattr(tables, table).select().filter_by(campaign_id=self.summary["id"], **equal)
        with Reader.of_folder(self.folder) as reader, reader.connect() as connection:
            return sorted(connection.execute(query), key=lambda row: row.id)

    def history(self, kind):
        with Reader.of_folder(self.folder) as reader, reader.connect() as connection:
            return history(connection, find_campaign(connection, self.summary["id"]), kind)

    @property
    def readout_hours(self):
        return [round(row.stress_hours, 2) for row in self.rows("readouts")]


class Session:
    def __init__(self, opened, folder):
        self.opened, self.station, self.lab = opened, opened.station, opened.world.lab
        self._folder, self._served = folder, []
        self.lab.watch_readings(self._served.append)

    def run_until(self, condition):
        self.opened.run(lambda: condition() or self.station.finished)
        assert condition()

    def run_to_stress_hours(self, hours):
        self.run_until(lambda: self.station.cells[0].rig.progress.stress_hours >= hours)

    def order(self, kind, name=None, **details):
        name = name or self.station.cells[0].rig.campaign.name
        self.station.order(name, Order(kind, "tester", **details))

    def finish(self):
        """Every campaign must run to its end with no hazard, and be fit to print."""
        self.opened.run(lambda: self.station.finished)
        self.opened.analyst.wait()
        with self.station.store.reader.connect() as connection:
            summaries = all_summaries(connection)
        assert self.lab.hazards == []
        show_summaries({"campaigns": summaries})
        outcomes = {}
        for summary in summaries:
            name = summary["name"]
            assert summary["state"] == "completed", summary["detail"]
            truth = {u["unit"]: self.lab.truth(name, u["unit"]) for u in summary["units"]}
            served = [each for each in self._served if each.units and each.units[0][0] == name]
            outcomes[name] = Outcome(self._folder, summary, truth, served)
            assert outcomes[name].rows("events", kind="model") == []
        return outcomes if len(outcomes) > 1 else outcomes[name]


@contextmanager
def session(folder, *campaigns, bench=BENCH, seed=0):
    data = folder / "data"
    with simulation(bench, list(campaigns), data, seed) as opened:
        yield Session(opened, data)


def run(folder, *campaigns, **options):
    with session(folder, *campaigns, **options) as running:
        return running.finish()


def written(folder, text, name="test"):
    path = Path(tempfile.mkdtemp(dir=folder)) / f"{name}.toml"
    path.write_text(text, encoding="utf-8")
    return path


def example(folder, name, changes, called=None):
    """A shipped file with some of its text replaced."""
    text = (CONFIG / f"{name}.toml").read_text(encoding="utf-8")
    return written(folder, edited(text, changes), called or name)


def contains(bounds, value):
    return (bounds["lower"] or -float("inf")) <= value <= (bounds["upper"] or float("inf"))
