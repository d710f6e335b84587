"""Commits beside raw sqlite3, and a resume with ten times the data. It needs 3 GB of disk.

python benchmarks/store_speed.py [VALUES]
"""

import sqlite3
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import astuple
from pathlib import Path
from statistics import median

from bench.files.examples import examples_folder
from bench.files.reading import read_checked
from bench.station.assembly import open_bench
from bench.store.reader import DATABASE
from bench.store.writer import Store
from drivers.clock import RealClock
from sequences.journal.facts import Reading

READING = Reading("A01", None, "monitor", 1.0, "current_a", 0.035, "ok", "scanner1", "0123456789ab")
FILL = """
    WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ?)
    INSERT INTO readings (run_id, campaign_id, cell, time_utc, unit, measurement, stress_hours,
        quantity, value, status, instrument, setup_id)
    SELECT run_id, campaign_id, 'main', time_utc, printf('A%02d', i % 24 + 1), 'monitor', 0,
        'current_a', 0.035, 'ok', 'scanner1', '0123456789ab' FROM n, campaigns
"""


def seconds_for(work: Callable[[], None], times: int) -> float:
    start = time.perf_counter()
    for _ in range(times):
        work()
    return (time.perf_counter() - start) / times


def commits(folder: Path) -> None:
    """One reading to a commit, into the same table and with the same durability."""
    (ours_at := folder / "ours").mkdir()
    (raw_at := folder / "raw").mkdir()
    Store(raw_at, "bench", RealClock()).close()
    row = ("run", "campaign", "main", time.time(), *astuple(READING))
    insert = f"INSERT INTO readings VALUES (NULL{', ?' * len(row)})"
    with (
        Store(ours_at, "bench", RealClock()) as store,
        closing(sqlite3.connect(raw_at / DATABASE, isolation_level=None)) as db,
    ):
        db.execute("PRAGMA synchronous=FULL")

        def raw() -> None:
            db.execute("BEGIN IMMEDIATE")
            db.execute(insert, row)
            db.execute("COMMIT")

        def ours() -> None:
            store.append([READING], "campaign", "main")

        pairs = [(seconds_for(ours, 100), seconds_for(raw, 100)) for _ in range(31)]
    ratio, ours_ms = median(a / b for a, b in pairs), 1000 * median(a for a, _ in pairs)
    print(f"commit: {ours_ms:.2f} ms, {ratio:.2f} times raw sqlite3")


def resume_seconds(folder: Path) -> float:
    examples = examples_folder()
    bench_file, sources = read_checked(examples / "bench.toml", [examples / "thb.toml"])
    start = time.perf_counter()
    with open_bench(bench_file, folder) as opened:
        opened.begin(sources)
        return time.perf_counter() - start


def resumes(folder: Path, values: int) -> None:
    sizes = {folder / "small": values // 10, folder / "large": values}
    for data, count in sizes.items():
        resume_seconds(data)
        with closing(sqlite3.connect(data / DATABASE)) as db:
            db.execute("PRAGMA journal_mode=OFF")
            with db:
                db.execute(FILL, [count])
    rounds = [[resume_seconds(data) for data in sizes] for _ in range(7)]
    small_s, large_s = (median(each) for each in zip(*rounds, strict=True))
    print(f"resume: {small_s:.2f} s with {values // 10:,} values, {large_s:.2f} s with {values:,}")
    print(f"ratio: {large_s / small_s:.2f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        commits(Path(scratch))
        resumes(Path(scratch), int(sys.argv[1]) if len(sys.argv) > 1 else 10_000_000)
