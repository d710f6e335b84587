"""Faults of the computer: kills, hangs, sleep, the clock, the disk, the console and memory."""

import gc
import sys
import threading
from datetime import UTC, datetime

import pytest

from bench.cli.console import Console
from bench.files.reading import read_checked
from bench.station.assembly import open_bench
from tests.faults.rehearsal import DRY, INSULATION, Rehearsal, at_hour, fault, write_files
from tests.support import edited

SLOTS = (
    DRY.partition("[[steps]]")[0]
    + '[[steps]]\ndo = "repeat"\nevery = "1 h"\nduration = "6 h"\nsteps = [{ do = "readout" }]'
)
TRUSTING = edited(DRY, {'"10 min"': '"10 min", count_unobserved = true'})


@pytest.mark.parametrize("kind", ["kill", "hang"])
def test_the_guard_brings_a_dead_or_hung_program_back(tmp_path, kind):
    run = Rehearsal(tmp_path, fault(kind), {"dry": DRY})
    run.assert_healed()
    assert len(run.rows("runs")) == 2
    assert run.rows("events", kind="guard", severity="alarm")
    assert 0 < run.gap_hours < 0.3


@pytest.mark.parametrize("kind", ["kill", "suspend"])
def test_hours_that_nobody_saw_are_listed_and_not_counted(tmp_path, kind):
    run = Rehearsal(tmp_path, fault(kind, duration="1 h"), {"dry": DRY})
    run.assert_healed()
    assert run.gap_hours == pytest.approx(1.08, abs=0.1)
    # This supply has no watchdog, so the units really had that hour too.
    assert run.world["true_stress_hours"]["dry"]["U1"] == pytest.approx(3 + run.gap_hours, abs=0.02)


@pytest.mark.parametrize("outage", [fault("kill", "1.5 h", "1 h"), fault("hang", "1.5 h", "100 s")])
def test_count_unobserved_counts_them_if_all_is_still_right(tmp_path, outage):
    campaign = TRUSTING.replace('"5 min"', '"30 s"' if "hang" in outage else '"5 min"')
    run = Rehearsal(tmp_path, outage, {"dry": campaign.replace("3 h", "2 h")})
    assert [bool(gap.counted) for gap in run.rows("gaps")] == [True]
    assert run.world["true_stress_hours"]["dry"]["U1"] == pytest.approx(2, abs=0.01)


@pytest.mark.parametrize(
    "meanwhile", [fault("mains_failure", "2 h", "1 min"), fault("clock_step", "2 h", by="5 h")]
)
def test_count_unobserved_counts_nothing_that_is_in_doubt(tmp_path, meanwhile):
    run = Rehearsal(tmp_path, fault("kill", "1.5 h", "1 h") + meanwhile, {"dry": TRUSTING})
    assert run.rows("gaps", counted=True) == []
    assert run.gap_hours > 1


def test_a_trip_stays_latched_across_a_restart(tmp_path):
    faults = fault("supply_trip", "1.5 h", "1 min") + fault("kill", "2 h")
    run = Rehearsal(tmp_path, faults + '[operator]\nrepairs_after = "1 h"', {"dry": DRY})
    assert len(run.rows("runs")) == 2
    assert run.states() == ["running", "held", "running", "completed"]
    assert not any(row.voltage_v for row in run.logged(1.7, 3))


def test_a_gap_that_is_open_at_a_kill_is_declared_whole(tmp_path):
    faults = fault("silence", "1.5 h", "2 h", "dc") + fault("kill", "3 h")
    assert Rehearsal(tmp_path, faults, {"dry": DRY}).gap_hours > 2


def test_a_reading_that_a_suspend_made_late_is_not_stored(tmp_path):
    campaign = edited(DRY, INSULATION).replace("[[steps]]", '[[steps]]\ndo = "readout"\n[[steps]]')
    run = Rehearsal(tmp_path, fault("suspend", "40 s", "1 h"), {"dry": campaign})
    first = run.rows("readings", quantity="insulation_ohm", unit="U1")[0]
    assert run.hour_of(first) * 3600 > 40 + 3600 + 60


def test_row_15_an_overdue_slot_is_taken_once_and_the_missed_ones_are_recorded(tmp_path):
    run = Rehearsal(tmp_path, fault("kill", "1.5 h", "3 h"), {"slots": SLOTS})
    slots = run.rows("slots")
    planned_h = [round((slot.planned_utc - slots[0].planned_utc) / 3600) for slot in slots]
    assert planned_h == [0, 1, 4, 5, 6]
    assert [slot.skipped for slot in slots] == [0, 0, 2, 0, 0]
    assert slots[2].time_utc - slots[2].planned_utc == pytest.approx(1800, abs=60)


def test_row_16_the_end_of_summer_time_moves_no_slot(tmp_path, mocker):
    # Berlin repeats the hour from 02:00 local time, two hours after this.
    start = datetime(2026, 10, 24, 23, tzinfo=UTC).timestamp()
    mocker.patch("simulators.engine.time", wraps=sys.modules["time"]).time.return_value = start
    bench = {"[instruments]": 'time_zone = "Europe/Berlin"\n[instruments]'}
    run = Rehearsal(tmp_path, "", {"slots": SLOTS}, bench)
    hours = [(row.time_utc - start) / 3600 for row in run.rows("readouts")]
    assert hours == pytest.approx(range(7), abs=0.02)


@pytest.mark.parametrize("by", ["-9000 h", "9000 h"])
def test_row_17_a_clock_step_is_recorded_and_adds_no_stress(tmp_path, by):
    run = Rehearsal(tmp_path, fault("clock_step", by=by), {"dry": DRY})
    run.assert_healed()
    assert len(run.rows("events", kind="clock")) == 1
    assert run.world["true_stress_hours"]["dry"]["U1"] == pytest.approx(3, abs=0.09)


def test_row_17_a_clock_set_back_across_a_restart_hides_no_gap(tmp_path):
    faults = fault("kill", "1.5 h", "1 h") + fault("clock_step", "2 h", by="-5 h")
    assert Rehearsal(tmp_path, faults, {"dry": DRY}).gap_hours > 1


@pytest.mark.parametrize("kind", ["disk_full", "database_locked"])
def test_row_18_work_stops_safely_with_the_database_and_comes_back_with_it(tmp_path, kind):
    volts = []

    def meanwhile(opened):
        yield from at_hour(opened, 2.8)
        volts.append(opened.world.lab.hands.read_supply("dc")[0])

    run = Rehearsal(tmp_path, fault(kind, duration="1 h"), {"dry": DRY}, meanwhile=meanwhile)
    run.assert_healed()
    assert volts == [0]
    assert len(run.logged(2.6, 3.5)) >= 4, "what was logged meanwhile was kept"


def test_row_14_a_blocked_console_holds_nothing_up(tmp_path, mocker):
    blocked, released = threading.Event(), threading.Event()

    def write(*_, **__):
        blocked.set()
        released.wait(60)

    mocker.patch("rich.console.Console.print", write)
    mocker.patch("bench.cli.console._REFRESH_S", 0.001)
    bench, _, campaign = write_files(tmp_path, "", {"dry": DRY})
    bench_file, sources = read_checked(bench, [campaign])
    with open_bench(bench_file, tmp_path / "data", virtual=True) as opened:
        opened.station.on_readout = lambda stored: None
        with Console(opened.station, asks=False):
            opened.begin(sources)
            assert blocked.wait(60)
            opened.run(until=lambda: opened.station.finished)
            state = opened.station.cells[0].rig.progress.state
            released.set()
    assert state == "completed"


def test_row_24_memory_is_flat_over_1000_hours(tmp_path):
    changes = {"3 h": '1000 h"\nmonitor.every = "8 h', '"2 h"': '"100 h"', '"5 min"': '"15 min"'}
    campaign = edited(DRY, changes | {'"10 min"': '"1 h"', 'temperature = "85 °C"\n': ""})
    faults = '[[random]]\nkinds = ["closed_connection"]\nevery = "40 h"'
    sizes = []

    def meanwhile(opened):
        for hour in (200, 1000):
            yield from at_hour(opened, hour)
            sizes.append(_objects_under(opened.station))

    Rehearsal(tmp_path, faults, {"dry": campaign}, {'chamber = "oven"': ""}, meanwhile)
    # Keeping one object for each look would add 3200, and one for each reading over 300.
    assert sizes[1] - sizes[0] < 150


def _objects_under(root):
    """What the station's own classes hold, without libraries, the simulated lab or this test."""
    seen, pending = set(), [root]
    while pending:
        item = pending.pop()
        module = type(item).__module__
        ours = module.startswith(("bench", "sequences", "drivers", "collections", "builtins"))
        if ours and id(item) not in seen and not isinstance(item, type | type(gc) | type(fault)):
            seen.add(id(item))
            pending += gc.get_referents(item)
    return len(seen)
