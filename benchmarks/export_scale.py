"""Time and memory of an export, at one size and at ten times that, in one run. POSIX only.

python benchmarks/export_scale.py [VALUES] [FORMAT...]
"""

import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

COMMAND = [sys.executable, "-m", "bench"]


def fill(folder: Path, values: int) -> None:
    """Copies of the first reading, each with its own time and value."""
    with closing(sqlite3.connect(folder / "capbench.sqlite")) as db, db:
        (lacking,) = db.execute("SELECT ? - count(*) FROM readings", [values]).fetchone()
        names = [row[1] for row in db.execute("PRAGMA table_info(readings)")][1:]
        varied = {"time_utc": "1.7e9 + n", "value": "value + n * 1e-17", "stress_hours": "n / 1e4"}
        db.execute(
            "WITH RECURSIVE c(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c WHERE n < ?) "
            f"INSERT INTO readings ({', '.join(names)}) "
            f"SELECT {', '.join(varied.get(name, name) for name in names)} "
            "FROM c CROSS JOIN (SELECT * FROM readings WHERE id = 1 LIMIT 1)",
            [lacking],
        )


def export(folder: Path, ending: str) -> tuple[float, float]:
    """CPU seconds and peak megabytes."""
    output = folder / f"out.{ending}"
    arguments = ["export", "big", "--data", folder, "-o", output, "--table", "readings"]
    with subprocess.Popen([*COMMAND, *arguments], stderr=subprocess.DEVNULL) as process:
        usage = os.wait4(process.pid, 0)[2]
    output.unlink()
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> None:
    values = int(sys.argv[1]) if sys.argv[1:] else 1_000_000
    endings = sys.argv[2:] or ["csv", "parquet", "xlsx"]
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "seed.csv").write_text("unit,hours,C (nF)\nA01,0,470\n")
        seed = ["import", folder / "seed.csv", "--name", "big", "--data", folder]
        subprocess.run([*COMMAND, *seed], check=True, capture_output=True)
        runs = []
        for size in (values, 10 * values):
            fill(folder, size)
            runs.append([export(folder, ending) for ending in endings])
    for ending, (small_s, small_mb), (big_s, big_mb) in zip(endings, *runs, strict=True):
        print(
            f"{ending}: {values:,} values {small_s:.1f} s, {small_mb:.0f} MB; ten times as many "
            f"{big_s:.1f} s ({big_s / small_s:.1f}×), {big_mb:.0f} MB ({big_mb / small_mb:.2f}×)"
        )


if __name__ == "__main__":
    main()
