"""python -m benchmarks.chaos: exits with 1 if a requirement is broken. It needs fork()."""

import argparse
import importlib
import itertools
import json
import os
import shutil
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

from benchmarks.chaos.trial import INTERLOCKS, Trial, run_trial

_KILLS_EACH = 5
_FULL_SEEDS = 1_000_000


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--short", type=int, default=190, help="campaigns of some hours")
    parser.add_argument("--full", type=int, default=10, help="campaigns of 1000 h")
    parser.add_argument("--kills", type=int, default=200, help="real kills, in the first trials")
    parser.add_argument("--seed", type=int, default=0, help="of the first trial")
    parser.add_argument("--without", choices=INTERLOCKS, help="remove this interlock")
    parser.add_argument("--keep", type=Path, help="copy the trials that fail to this folder")
    options = parser.parse_args()
    reports: list[dict[str, Any]] = []

    def run(seed: int, **kind: Any) -> None:
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch, str(seed))
            reports.append(
                report := run_trial(Trial(seed, without=options.without, **kind), folder)
            )
            for requirement, found in report["findings"].items():
                print(f"seed {seed}, {requirement} ({len(found)}): {found[0]}", file=sys.stderr)
            if report["findings"] and options.keep:
                shutil.copytree(folder, options.keep / str(seed), dirs_exist_ok=True)

    # Loaded once here, and not in every forked process.
    for module in ("alembic.command", "bench.simulation.world", "numpy"):
        importlib.import_module(module)
    for seed in itertools.count(options.seed):
        kills_left = options.kills - sum(report["real_kills"] for report in reports)
        if not kills_left and sum(report["campaigns"] for report in reports) >= options.short:
            break
        run(seed, kills=min(kills_left, _KILLS_EACH))
    for number in range(options.full):
        run(_FULL_SEEDS + options.seed + number, full=True)
    print(json.dumps(totals(reports)))
    return int(any(report["findings"] for report in reports))


def totals(reports: list[dict[str, Any]]) -> dict[str, Any]:
    audited = [report for report in reports if "states" in report]
    faults: Counter[str] = sum((report["faults"] for report in audited), Counter())
    return {
        "trials": len(reports),
        "campaigns": Counter(state for report in audited for state in report["states"]),
        "full_campaigns": Counter(s for r in audited if r["full"] for s in r["states"]),
        "faults": faults.total(),
        "kinds_of_fault": len(faults),
        "real_kills": sum(report["real_kills"] for report in reports),
        "readings": sum(report["readings"] for report in audited),
        "most_minutes_above_truth": max((60 * r["above_h"] for r in audited), default=None),
        "most_pct_below_truth": max((r["below_pct"] for r in audited), default=None),
        "broken": Counter(name for report in reports for name in report["findings"]),
        "cpu_s": round(sum(os.times()[:4])),
    }


if __name__ == "__main__":
    sys.exit(main())
