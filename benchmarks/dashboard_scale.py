"""The dashboard's answers with 1 million stored values and with ten times as many, in one run.

    python benchmarks/dashboard_scale.py [VALUES] [FOLDER]

The 1000 h example is simulated (or taken from FOLDER), and its monitored readings and conditions
are made denser. Each time is the least CPU time of several requests, server and client together.
"""

import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx

from bench.store.envelopes import build_envelopes
from bench.store.reader import DATABASE
from bench.store.writer import Store
from bench.web.server import Listening, serving
from bench.web.site import Site
from bench.web.tokens import Tokens
from drivers.clock import RealClock

HOUR, UNITS, TRIES = 3600, 48, 9
START = 480_000 * HOUR
SPAN = 1000.9 * HOUR  # It ends within an hour, as a running test does.
PLOTS = "/api/campaigns/thb/plots"
PATHS = {
    "overview": "/",
    "campaign page": "/campaigns/thb",
    "unit page": "/campaigns/thb/unit?name=B03",
    "status": "/api/campaigns",
    "healthz": "/healthz",
    "ΔC/C plot": f"{PLOTS}/change",
    "readout plots": f"{PLOTS}/readouts",
    **{
        f"{kind} plot, {hours} h": f"{PLOTS}/{kind}"
        + (f"?start={START + 500 * HOUR}&end={START + (500 + hours) * HOUR}" * (hours < 1000))
        for kind in ("monitor", "conditions")
        for hours in (1000, 100, 10, 1)
    },
}


def refill(db: sqlite3.Connection, table: str, which: str, count: int, **varied: str) -> None:
    """Replaces the rows with copies of the first, numbered n."""
    names = [row[1] for row in db.execute(f"PRAGMA table_info({table})")][1:]
    db.execute(f"CREATE TEMP TABLE seed AS SELECT * FROM {table} WHERE {which} LIMIT 1")
    db.execute(f"DELETE FROM {table} WHERE {which.split(' AND ')[0]}")
    db.execute(
        "WITH RECURSIVE c(n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM c WHERE n + 1 < ?) "
        f"INSERT INTO {table} ({', '.join(names)}) "
        f"SELECT {', '.join(varied.get(name, name) for name in names)} FROM c CROSS JOIN seed",
        [count],
    )
    db.execute("DROP TABLE seed")


def fill(folder: Path, values: int) -> None:
    """Nine values in ten are monitored readings. A row of conditions holds four."""
    scans, looks = values * 9 // 10 // UNITS, values // 40
    noise = "(1 + n * 7919 % 1009 / 1e5)"
    with closing(sqlite3.connect(folder / DATABASE)) as db, db:
        db.execute("DELETE FROM envelopes")
        db.execute("DELETE FROM states WHERE state = 'completed'")
        refill(
            db,
            "readings",
            "readout IS NULL",
            scans * UNITS,
            time_utc=f"{START} + n / {UNITS} * {SPAN / scans} + n % {UNITS} / 4 * 0.5",
            unit=f"printf('%s%02d', char(65 + n % {UNITS} / 24), n % 24 + 1)",
            value=f"value * {noise}",
        )
        refill(
            db,
            "conditions",
            "true AND phase = 'counting'",
            looks,
            time_utc=f"{START} + n * {SPAN / looks}",
            stress_hours=f"n * {1000 / looks}",
            temperature_c=f"temperature_c * {noise}",
        )


def serve(stack: ExitStack, folder: Path) -> httpx.Client:
    store = stack.enter_context(Store(folder, "bench", RealClock()))
    began = time.process_time()
    build_envelopes(store)
    print(f"{folder.name} values: envelopes took {time.process_time() - began:.1f} s")
    site = Site(store.reader)
    site.now = lambda: START + SPAN
    address = stack.enter_context(serving(site, Tokens("control", "read"), Listening()))
    return stack.enter_context(httpx.Client(base_url=address.url, timeout=None, trust_env=False))


def cpu_ms(client: httpx.Client, path: str) -> float:
    began = time.process_time()
    client.get(path).raise_for_status()
    return 1000 * (time.process_time() - began)


def main() -> None:
    values = int(sys.argv[1]) if sys.argv[1:] else 1_000_000
    with TemporaryDirectory() as scratch, ExitStack() as stack:
        seed = Path(sys.argv[2] if sys.argv[2:] else f"{scratch}/seed")
        if not sys.argv[2:]:
            demo = [sys.executable, "-m", "bench", "demo", "--no-serve", "--data", seed]
            subprocess.run(demo, check=True, capture_output=True)
        clients = []
        for size in (values, 10 * values):
            folder = Path(scratch, f"{size:,}")
            folder.mkdir()
            shutil.copy(seed / DATABASE, folder)
            fill(folder, size)
            clients.append(serve(stack, folder))
        for name, path in PATHS.items():
            pairs = [[cpu_ms(each, path) for each in clients] for _ in range(TRIES)]
            small, big = map(min, zip(*pairs, strict=True))
            print(f"{name:26}{small:6.0f} ms{big:6.0f} ms{big / small:6.2f}×")


if __name__ == "__main__":
    main()
