"""HALT's monitoring, and several campaigns on one bench."""

import pytest

from simulators.faults import Fault
from tests.methods.running import example, run, session

SHORT_HALT = {
    'duration = "24 h"': 'duration = "8 h"',
    '"1000 h"': '"24 h"',
    '["24 h", "100 h", "250 h", "500 h", "750 h"]': '["12 h"]',
    'every = "1 h", leak': 'every = "30 min", leak',
}
SHORT_THB = {'"1000 h"': '"30 h"', "A24": "A02", "B24": "B02", "1-24": "1-2", "25-48": "25-26"}


def assert_readings_are_their_own(outcome):
    assert all(len(each.units) == 1 for each in outcome.served)
    for name, unit in outcome.units.items():
        truth = outcome.truth[name]
        assert unit["stress_hours"] == pytest.approx(truth["stress_hours"], abs=0.02)
        assert unit["delta_c_pct"] == pytest.approx(truth["delta_c_pct"], abs=0.4)


def test_a_runaway_and_a_short_come_off_bias_while_the_rest_go_on(tmp_path):
    with session(tmp_path, example(tmp_path, "halt", SHORT_HALT)) as running:
        running.run_to_stress_hours(2)
        now = running.lab.hours
        running.lab.schedule(
            [
                Fault("part_runaway", now, target="oven3:2"),
                Fault("part_short", now + 1.1, target="oven2:1"),
                Fault("unstable_leakage", now, target="oven3:4"),
            ]
        )
        ran = running.finish()
    exits = {row.unit: row for row in ran.rows("exits")}
    assert {unit: row.reason for unit, row in exits.items()} == {"H12": "runaway", "H06": "short"}
    assert not ran.truth["H12"]["short"], "it came off before it burned"
    assert exits["H06"].stress_hours <= ran.truth["H06"]["stress_hours"] <= exits["H06"].found_hours
    assert "H14" in {row.unit for row in ran.rows("events", kind="unstable-leakage")}
    for name in ran.units.keys() - exits.keys():
        assert ran.truth[name]["stress_hours"] == pytest.approx(24, abs=0.02)
        assert ran.units[name]["verdict"] == "pass"
    modes = {u["unit"]: u for each in ran.summary["models"]["failure_modes"] for u in each["units"]}
    assert (modes["H12"]["mode"], modes["H12"]["leakage_runaway"]) == ("insulation loss", True)


def test_thb_halt_and_periodic_share_the_meters(tmp_path):
    often = {'cron = "0 6,18 * * *"': 'every = "3 h"', '"30 d"': '"40 h"', "P8": "P2"}
    outcomes = run(
        tmp_path,
        example(tmp_path, "thb", SHORT_THB),
        example(tmp_path, "halt", SHORT_HALT),
        example(tmp_path, "periodic", often),
    )
    for outcome in outcomes.values():
        assert_readings_are_their_own(outcome)
        assert outcome.rows("states", state="queued") == []
    assert len(outcomes["periodic"].rows("slots")) == 14


def test_campaigns_that_need_one_chamber_queue_and_say_why(tmp_path):
    short = SHORT_THB | {'"1000 h"': '"3 h"'}
    first, second = (example(tmp_path, "thb", short, name) for name in ("first", "second"))
    outcomes = run(tmp_path, first, second)
    queued = outcomes["second"].rows("states")[0]
    assert queued.state == "queued"
    assert "in use by first" in queued.detail
    ended = outcomes["first"].rows("states")[-1].time_utc
    assert outcomes["second"].rows("readouts")[0].time_utc > ended
    for outcome in outcomes.values():
        assert_readings_are_their_own(outcome)
