"""Orders cost no pass that was earned, and no curve that is being measured."""

import pytest

from tests.faults.rehearsal import Rehearsal, fault
from tests.verdicts.cases import (
    DELTA_C,
    HOT,
    INSULATION,
    LCR,
    READ,
    SHELF,
    campaign,
    order,
    stress,
    verdicts,
)

# The stress runs from about 1 h to 5 h.
EXTENSIBLE = campaign(
    "dry",
    READ,
    stress(HOT, "4 h", readouts={"every": "2 h"}),
    READ,
    lines=(LCR, INSULATION, DELTA_C, 'limits.insulation = { min = "1 GΩ" }'),
)
EXTEND = order("extend", "2 h", by="50 h")
ABSORPTION = 'measure.absorption = { voltage = "50 V", duration = "1000 s", points = 13 }'


def milestones(summary):
    return [(round(each["hours"]), each["verdict"]) for each in summary["milestones"]]


@pytest.mark.parametrize("stop", ["finish", "abort"])
def test_a_lot_keeps_its_pass_when_an_extension_is_stopped(tmp_path, stop):
    run = Rehearsal(tmp_path, EXTEND + order(stop, "12 h"), {"c": EXTENSIBLE})
    unit = run.summary["units"][0]
    assert 5 < unit["stress_hours"] < 10
    assert (run.summary["verdict"], unit["steps"][0]["required_hours"]) == ("pass", 4)
    assert unit["reason"] == "at 4 h; it did not complete the extension to 54 h"
    assert milestones(run.summary) == [(4, "pass"), (54, "incomplete")]


def test_and_when_a_unit_fails_in_the_extension(tmp_path):
    faults = order("extend", "2 h", by="6 h") + fault("part_short", "12 h", target="U2")
    run = Rehearsal(tmp_path, faults, {"c": EXTENSIBLE})
    assert milestones(run.summary) == [(4, "pass"), (10, "fail")]
    assert verdicts(run) == ["pass", "fail", "pass"]


def test_an_extension_leaves_the_bias_on(tmp_path):
    run = Rehearsal(tmp_path, order("extend", "2 h", by="1 h"), {"c": EXTENSIBLE})
    assert all(row.phase == "counting" for row in run.logged(1.5, 2.5))


@pytest.mark.parametrize(
    ("at", "hours", "expected"),
    [("3 h", 4, [(4, "pass")]), ("6 h", 4, [(4, "pass")]), ("11 h", None, None)],
    ids=["before it", "in the milestone's readout", "in it"],
)
def test_an_extension_can_be_taken_back(tmp_path, at, hours, expected):
    faults = EXTEND + order("undo-extension", at) + fault("kill", "11.5 h")
    run = Rehearsal(tmp_path, faults, {"c": EXTENSIBLE})
    run.assert_healed()
    planned = run.summary["planned_stress_hours"]
    assert planned == hours if hours else 5 < planned < 8
    assert run.summary["stress_hours"] == pytest.approx(planned, abs=0.01)
    assert milestones(run.summary) == (expected or [(4, "pass"), (round(planned), "pass")])
    assert run.rows("readouts")[-1].basis == "room"


def test_there_must_be_one_to_take_back(tmp_path):
    run = Rehearsal(tmp_path, order("undo-extension", "2 h"), {"c": EXTENSIBLE})
    assert "no extension to take back" in run.world["orders"][0]["refused"]


def test_a_schedule_keeps_its_pass_too(tmp_path):
    text = campaign("shelf", {"do": "repeat", "every": "24 h", "duration": "48 h", "steps": [READ]})
    faults = order("extend", "1 h", by="480 h") + order("finish", "100 h")
    run = Rehearsal(tmp_path, faults, {"c": text}, SHELF)
    assert milestones(run.summary) == [(48, "pass"), (528, "incomplete")]
    assert run.summary["verdict"] == "pass"


def points(run):
    rows = run.rows("readings", measurement="absorption", status="ok")
    return [sum(row.unit == unit for row in rows) for unit in ("U1", "U2", "U3")]


@pytest.mark.parametrize(
    ("orders", "expected"),
    [
        (order("withdraw", "30 s", unit="U3"), [26, 26, 0]),
        (order("finish", "30 s"), [26, 26, 26]),
        (order("pause", "30 s") + order("resume", "2 h"), [26, 26, 26]),
    ],
)
def test_an_order_waits_for_the_curve_in_progress(tmp_path, orders, expected):
    run = Rehearsal(tmp_path, orders, {"c": campaign("shelf", READ, lines=[ABSORPTION])}, SHELF)
    assert points(run) == expected
    assert run.rows("readings", status="cut-short") == []


@pytest.mark.parametrize(
    "cut",
    [
        order("abort", "30 s"),
        order("all-off", "30 s") + order("acknowledge", "1 h"),
        fault("kill", "30 s"),
        fault("meter_unplugged", "30 s", "10 min", "electrometer"),
    ],
)
def test_a_curve_that_is_cut_says_so(tmp_path, cut):
    run = Rehearsal(tmp_path, cut, {"c": campaign("shelf", READ, lines=[ABSORPTION])}, SHELF)
    (mark,) = run.rows("readings", status="cut-short")
    assert (mark.unit, points(run)[0]) == ("U1", 6)
    assert run.hour_of(mark) < 0.03
    assert run.rows("events", kind="cut-short")[0].unit == "U1"
