"""One short simulated campaign with mishaps and awkward names, for several test packages."""

import shutil
from contextlib import contextmanager
from functools import cache

from bench.files.reading import read_checked
from bench.simulation.fault_file import read_faults
from bench.station.assembly import open_bench
from bench.store.campaigns import find_campaign
from bench.store.reader import DATABASE, Reader
from bench.store.writer import Store
from drivers.clock import RealClock
from sequences.journal.facts import Order
from tests.support import small_bench, small_campaign

TITLE = "<script>alert(1)</script> & <b>$x^$"
SECRET = "hunter2secret"
BENCH = {
    "[instruments]\n": f'[alerts]\nurls = ["json://me:{SECRET}@127.0.0.1:9/x"]\n[instruments]\n',
    '"e4980a",': '"e4980a", calibrated = 2019-01-01, calibration_due = 2020-01-01,',
}
CAMPAIGN = {
    "[part]": f'title = "{TITLE}"\n[part]',
    '"A1..A2"': '["=1+1", "<r>Ω</r>"]',
    "[groups.poor]": '[groups."_$poor^$"]',
}
FAULTS = """
fault = [
    { kind = "door_open", target = "climate", at = "4 h", duration = "10 min" },
    { kind = "part_open", target = "humid:4", at = "7 h" },
    { kind = "silence", target = "climate", at = "9 h", duration = "20 min" },
    { kind = "supply_trip", target = "ac", at = "12 h", duration = "1 min" },
]
"""


def eventful(tmp_path_factory):
    """The data folder of "small", which tripped, was restarted, and then ran to its end."""
    return _simulated(tmp_path_factory.getbasetemp() / "eventful")


@cache
def _simulated(folder):
    folder.mkdir()
    files = small_bench(folder, BENCH), [small_campaign(folder, CAMPAIGN)]
    bench_file, sources = read_checked(*files)
    (folder / "faults.toml").write_text(FAULTS)
    faults = read_faults(folder / "faults.toml", bench_file.bench, [sources[0].campaign], 0)
    for restarted in (False, True):
        with open_bench(bench_file, folder / "data", virtual=True, faults=faults) as opened:
            opened.begin(sources)
            if restarted:
                opened.station.order("small", Order("acknowledge", "tester", "supply reset"))
            opened.run(lambda station=opened.station: station.finished)
            opened.analyst.wait()
        if not restarted:
            copy_of(folder / "data", folder / "held")
    return folder / "data"


def copy_of(data, folder):
    folder.mkdir(exist_ok=True)
    for file in data.glob(f"{DATABASE}*"):
        shutil.copy(file, folder)
    return folder


@contextmanager
def reading(data, name="small"):
    with Reader.of_folder(data) as reader:
        with reader.connect() as connection:
            stored = find_campaign(connection, name)
        yield reader, stored


def with_facts(data, folder, facts):
    """A copy of `data` in which the campaign has these facts too."""
    with reading(data) as (_, stored), Store(copy_of(data, folder), "bench", RealClock()) as store:
        store.append(facts, stored.campaign_id, "main")
    return folder
