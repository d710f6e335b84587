"""One trial: its campaigns in a forked process, killed as often as asked, and then the audit."""

import json
import os
import random
import signal
import sqlite3
import time
import traceback
from collections import Counter
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

from bench.files.reading import read_checked
from bench.simulation.fault_file import read_faults
from bench.station.foreground import carry_out
from bench.store.reader import DATABASE
from benchmarks.chaos import audit
from benchmarks.chaos.scenarios import write_files
from benchmarks.chaos.witness import read_notes, witnessing

_MOST_CPU_S = 300.0


def _nothing(*_: object) -> Any:
    return iter(())


INTERLOCKS = {
    "discharge": ("sequences.rack.fixtures.relays.RelayFixture._drain", _nothing),
    "tolerance": ("sequences.safety.watch.Watch._in_band", lambda watch: True),
    "dry-ramp": ("sequences.actions.climate._DRY_PCT", 85.0),
    "second-reading": ("sequences.actions.measurements.impedance._doubt", lambda *_: None),
    "gaps": ("sequences.safety.stress_clock._SHORTEST_GAP_S", float("inf")),
    "resume": ("sequences.journal.progress.Progress._apply_reading", lambda *_: None),
}
"""What can be taken out of the product, to show that the audit notices."""


@dataclass(frozen=True)
class Trial:
    seed: int
    full: bool = False
    kills: int = 0
    without: str | None = None


def run_trial(trial: Trial, folder: Path) -> dict[str, Any]:
    folder.mkdir(parents=True)
    paths = write_files(folder, trial.seed, full=trial.full)
    bench_file, sources = read_checked(folder / "bench.toml", paths)
    campaigns = {source.campaign.name: source.campaign for source in sources}
    faults = read_faults(
        folder / "faults.toml", bench_file.bench, [*campaigns.values()], trial.seed
    )

    def live() -> None:
        with _removed(trial.without):
            outcome = carry_out(
                bench_file,
                sources,
                folder / "data",
                virtual=True,
                seed=trial.seed,
                faults=faults,
                beside=partial(witnessing, folder / "notes"),
            )
        (folder / "result.json").write_text(json.dumps(outcome.result), "ascii")

    dice, kills = random.Random(f"kills {trial.seed}"), 0
    while kills < trial.kills and _is_killed(live, folder, dice.uniform(0.005, 0.4), dice):
        kills += 1
    if kills == trial.kills and _is_killed(live, folder, _MOST_CPU_S, dice):
        (folder / "error").write_text("it did not end")
    report: dict[str, Any] = {"seed": trial.seed, "full": trial.full, "real_kills": kills}
    report["campaigns"] = len(campaigns)
    if (folder / "error").exists():
        return report | {"findings": {"endings": [(folder / "error").read_text()]}}
    result = json.loads((folder / "result.json").read_text("ascii"))
    with closing(sqlite3.connect(folder / "data" / DATABASE)) as db:
        evidence = audit.Evidence(db, result, read_notes(folder / "notes"), campaigns, kills)
        findings = {each.__name__: list(each(evidence)) for each in audit.REQUIREMENTS}
        hours = [row[1:4] for row in audit.unit_hours(evidence) if row[1] > 1]
        return report | {
            "findings": {name: found for name, found in findings.items() if found},
            "states": [summary["state"] for summary in result["campaigns"]],
            "faults": Counter(fault["kind"] for fault in result["simulation"]["faults"]),
            "readings": db.execute("SELECT count(*) FROM readings").fetchone()[0],
            "above_h": max((claimed - true for true, claimed, _ in hours), default=0.0),
            "below_pct": max((100 * (1 - most / true) for true, _, most in hours), default=0.0),
        }


def _removed(interlock: str | None) -> AbstractContextManager[object]:
    return patch(*INTERLOCKS[interlock]) if interlock else nullcontext()


def _is_killed(live: Any, folder: Path, after_cpu_s: float, dice: random.Random) -> bool:
    """The moment follows the child's CPU time, so a busy machine does not move it to the start."""
    hear, tell = os.pipe()
    if (child := os.fork()) == 0:
        try:
            signal.signal(signal.SIGPROF, lambda *_: os.write(tell, b"now"))
            signal.setitimer(signal.ITIMER_PROF, after_cpu_s)
            live()
        except BaseException:
            (folder / "error").write_text(traceback.format_exc())
        finally:
            os._exit(0)
    os.close(tell)
    if os.read(hear, 3):
        # From outside and a little later, so that it can also land inside a commit.
        time.sleep(dice.uniform(0, 0.003))
        os.kill(child, signal.SIGKILL)
    os.close(hear)
    return os.WIFSIGNALED(os.waitpid(child, 0)[1])
