from contextlib import ExitStack
from datetime import UTC, datetime

import pytest

from bench.alerts.board import open_alerts, recent_alerts
from bench.alerts.service import Alerter
from bench.files.bench_file import read_bench
from bench.station.station import Station
from bench.store.writer import Store
from tests.alerts.servers import web_server


class Clock:
    seconds = 0.0

    def now(self):
        return datetime(2030, 1, 1, 12, tzinfo=UTC).timestamp() + self.seconds

    def monotonic(self):
        return self.seconds


class Lab:
    """A station with no instrument to talk to, whose alerts are driven by hand."""

    def __init__(self, folder, web):
        self.folder, self.web, self.clock, self.stack = folder, web, Clock(), ExitStack()

    def start(self, settings="", urls=("json://WEB/hook",), disk_low="0 MB"):
        self.stack.close()
        path = self.folder / "lab.toml"
        text = f"[alerts]\nurls = {list(urls)}\ndisk_low = '{disk_low}'\n{settings}\n"
        meter = '[instruments.lcr]\nmodel = "manual"\nrole = "lcr"\n'
        path.write_text(text.replace("WEB", self.web.address) + meter)
        self.store = self.stack.enter_context(Store(self.folder, "lab", self.clock))
        self.station = Station(read_bench(path), self.store, self.clock, {}, 1.0)
        self.alerter = Alerter(self.station, virtual=False)
        return self

    def wait(self, minutes, *, hanging=False):
        for _ in range(round(minutes * 2)):
            self.clock.seconds += 30
            self.station.scheduler.turns += not hanging
            self.alerter.look()

    def titles(self):
        return [message["title"] for message in self.web.messages]

    def alerts(self, *, only_open=False):
        with self.store.reader.connect() as connection:
            return (open_alerts if only_open else recent_alerts)(connection)


@pytest.fixture
def web(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with web_server() as server:
        yield server


@pytest.fixture
def lab(tmp_path, web):
    lab = Lab(tmp_path, web)
    with lab.stack:
        yield lab
