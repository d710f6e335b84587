"""A unit passes only if it has had every step, and has then been judged on every limit."""

import pytest

from sequences.journal.facts import Order
from simulators import Fault
from tests.faults.rehearsal import Rehearsal, fault
from tests.methods.running import run as run_example
from tests.methods.running import session, written
from tests.verdicts.cases import (
    CYCLES,
    DELTA_C,
    HOT,
    HOT_AND_HUMID,
    INSULATION,
    LCR,
    PULSER,
    READ,
    SHELF,
    campaign,
    order,
    parts,
    stress,
    verdicts,
    when,
)

IV = 'measure.iv = { voltages = ["20 V", "30 V", "40 V", "50 V"], dwell = "1 h" }'


def test_a_wait_for_a_meter_takes_no_hours_from_the_next_step(tmp_path):
    mild = stress({"temperature": "60 °C", "voltage": "200 V"}, "6 h", readouts={"every": "5 h"})
    harsh = stress({"temperature": "125 °C", "voltage": "300 V"}, "6 h")
    campaigns = {
        "steps": campaign("dry", READ, mild, harsh, READ, lines=(LCR, INSULATION, DELTA_C)),
        "iv": campaign("shelf", {"do": "condition", "duration": "5 h"}, READ, lines=[IV]),
    }
    run = Rehearsal(tmp_path, "", campaigns, SHELF)
    unit = run.summaries["steps"]["units"][0]
    assert [(s["step"], s["required_hours"]) for s in unit["steps"]] == [(2, 6), (3, 6)]
    assert [step["hours"] for step in unit["steps"]] == pytest.approx([6, 6], abs=0.002)
    truly = [each["hours"] for each in run.world["true_exposure"]["steps"]["U1"]["conditions"]]
    assert truly == pytest.approx([6, 6], abs=0.01)
    assert run.rows("readouts", "steps")[2].stress_hours == pytest.approx(5.5, abs=0.01)
    assert unit["verdict"] == "pass"


def test_unseen_hours_that_count_take_none_from_the_next_step(tmp_path):
    steps = READ, stress(HOT, "2 h"), stress(HOT | {"temperature": "105 °C"}, "2 h"), READ
    text = campaign("dry", *steps).replace('"10 min" }', '"10 min", count_unobserved = true }')
    run = Rehearsal(tmp_path, fault("kill", "2.5 h", "2 h"), {"c": text})
    first, second = run.summary["units"][0]["steps"]
    assert first["hours"] > 3
    (gap,) = run.rows("gaps", counted=True)
    assert gap.stress_hours + gap.hours == pytest.approx(first["hours"], abs=0.01)
    assert second["hours"] == pytest.approx(2, abs=0.002)


def rounds_with_a_room_limit(*more):
    hot = stress(HOT_AND_HUMID, "3 h", readouts={"every": "3 h"})
    rounds = {"do": "repeat", "times": 2, "steps": [hot, READ]}
    lines = (LCR, INSULATION, 'limits.insulation = { min = "10 GΩ" }', *more)
    return campaign("humid", READ, rounds, lines=lines)


def ruin(opened):
    yield from when(opened, lambda progress: progress.stress_hours > 4)
    for part in parts(opened, "humid").values():
        part._siemens *= 1000


@pytest.mark.parametrize("finish_at_h", [5.0, 5.999])
def test_a_finish_does_not_skip_the_readout_in_the_room(tmp_path, finish_at_h):
    def meanwhile(opened):
        yield from ruin(opened)
        yield from when(opened, lambda progress: progress.stress_hours > finish_at_h)
        opened.station.order("c", Order("finish", "a test"))

    run = Rehearsal(tmp_path, "", {"c": rounds_with_a_room_limit()}, meanwhile=meanwhile)
    assert [row.basis == "room" for row in run.rows("readouts")][-2:] == [False, True]
    assert [[f["limit"] for f in u["failures"]] for u in run.summary["units"]] == [
        ["insulation"]
    ] * 3


def test_nor_does_a_failure_that_stops_the_test(tmp_path):
    def meanwhile(opened):
        yield from ruin(opened)
        parts(opened, "humid")[3].extra_loss += 0.2

    text = rounds_with_a_room_limit(DELTA_C, "stop.failures = 1")
    run = Rehearsal(tmp_path, "", {"c": text}, meanwhile=meanwhile)
    assert verdicts(run) == ["fail"] * 3
    assert [f["limit"] for f in run.summary["units"][2]["failures"]] == ["delta_c", "insulation"]


def test_an_abort_before_the_last_readout_leaves_its_limits_owed(tmp_path):
    def meanwhile(opened):
        yield from when(opened, lambda p: p.stress_hours > 5.999 and p.step.label == "hold at room")
        opened.station.order("c", Order("abort", "a test"))

    run = Rehearsal(tmp_path, "", {"c": rounds_with_a_room_limit()}, meanwhile=meanwhile)
    assert verdicts(run) == ["incomplete"] * 3
    assert [owed["limit"] for owed in run.summary["units"][0]["owed"]] == ["insulation"]


@pytest.mark.parametrize(
    "interruptions",
    [
        order("pause", "0.02 h") + order("resume", "0.7 h"),
        order("all-off", "1 h") + order("acknowledge", "1.2 h"),
        fault("kill", "0.3 h"),
        fault("mains_failure", "0.3 h", "10 min"),
    ],
)
def test_a_burst_counts_only_the_pulses_that_had_time_to_fire(tmp_path, interruptions):
    run = Rehearsal(tmp_path, interruptions, {"c": campaign("humid", READ, CYCLES, READ)}, PULSER)
    (step,) = run.summary["units"][0]["steps"]
    (truly,) = run.world["true_exposure"]["c"]["U1"]["pulses"].values()
    assert (step["cycles"], step["witness"], run.summary["verdict"]) == (200, "unit", "pass")
    assert 200 <= truly <= 201


def test_cycles_that_are_finished_early_are_counted_and_owed(tmp_path):
    text = campaign("humid", READ, CYCLES, READ)
    run = Rehearsal(tmp_path, order("finish", "10 min"), {"c": text}, PULSER)
    (truly,) = run.world["true_exposure"]["c"]["U1"]["pulses"].values()
    unit = run.summary["units"][0]
    assert (unit["verdict"], unit["reason"]) == ("incomplete", f"step 2 has {truly} of 200 cycles")


@pytest.mark.parametrize("limit", ["delta_c", "df"])
def test_a_change_carries_on_into_a_new_climate_after_cycles(tmp_path, limit):
    def meanwhile(opened):
        for moment in (lambda p: p.pulses.total(), lambda p: p.stress_hours > 1):
            yield from when(opened, moment)
            for part in parts(opened, "humid").values():
                part.extra_loss += 0.04

    hot = stress({"temperature": "55 °C", "voltage": "240 VAC"}, "2 h", readouts={"every": "2 h"})
    # Each loss of 4 % raises the DF by about 0.0018.
    lines = (LCR, DELTA_C if limit == "delta_c" else "limits.df = { rise = 0.0027 }")
    text = campaign("humid", READ, CYCLES, READ, hot, lines=lines)
    run = Rehearsal(tmp_path, "", {"c": text}, PULSER, meanwhile)
    for unit in run.summary["units"]:
        assert [(f["limit"], f["readout"]) for f in unit["failures"]] == [(limit, 3)]
        assert unit["delta_c_pct"] == pytest.approx(-8, abs=0.3)


@pytest.mark.parametrize(
    ("end", "finish_at", "verdict"),
    [
        ({"duration": "42 d"}, "1 h", "incomplete"),
        ({"times": 5}, "30 h", "incomplete"),
        ({"times": 2}, "30 h", "pass"),
        ({"duration": "60 h"}, "50 h", "pass"),
        ({}, "30 h", "pass"),
    ],
)
def test_a_schedule_with_an_end_must_reach_it(tmp_path, end, finish_at, verdict):
    schedule = {"do": "repeat", "every": "24 h", **end, "steps": [READ]}
    text = campaign("shelf", READ, schedule)
    run = Rehearsal(tmp_path, order("finish", finish_at), {"c": text}, SHELF)
    assert verdicts(run) == [verdict] * 3


def test_a_dose_is_counted_for_each_unit(tmp_path):
    dose = {"do": "operator", "task": "irradiate", "dose": "100 Gy"}
    rest = {"do": "condition", "duration": "2 h"}
    text = campaign("shelf", READ, {"do": "repeat", "times": 2, "steps": [dose, rest]}, READ)
    run = Rehearsal(tmp_path, order("withdraw", "1 h", unit="U2"), {"c": text}, SHELF)
    steps = [unit["steps"][0] for unit in run.summary["units"]]
    assert [(s["dose_gy"], s["required_dose_gy"]) for s in steps] == [
        (200, 200),
        (100, 200),
        (200, 200),
    ]
    assert verdicts(run) == ["pass", "incomplete", "pass"]


def test_and_in_a_schedule(tmp_path):
    dose = {"do": "operator", "task": "irradiate", "dose": "100 Gy"}
    text = campaign(
        "shelf", READ, {"do": "repeat", "every": "2 h", "times": 3, "steps": [dose, READ]}
    )
    run = Rehearsal(tmp_path, order("withdraw", "3 h", unit="U2"), {"c": text}, SHELF)
    steps = [unit["steps"][0] for unit in run.summary["units"]]
    assert [(s["dose_gy"], s["required_dose_gy"]) for s in steps] == [
        (300, 300),
        (200, 300),
        (300, 300),
    ]
    assert verdicts(run) == ["pass", "incomplete", "pass"]


BREAKDOWN = {
    "do": "readout",
    "measure": {"breakdown": {"up_to": "5 kV", "rise": "30 s", "destroy_units": True}},
}
SMALL = 'part = { capacitance = "4.7 nF", rated_voltage = "300 VAC", max_temperature = "110 °C" }'


def test_a_unit_that_a_ramp_has_destroyed_says_so(tmp_path):
    ran = run_example(
        tmp_path, written(tmp_path, campaign("shelf", READ, READ, BREAKDOWN, part=SMALL))
    )
    assert {(u["verdict"], "used up" in u["reason"]) for u in ran.units.values()} == {
        ("pass", True)
    }


@pytest.mark.parametrize("unplugged", [False, True])
def test_the_breakdown_voltage_can_have_a_limit(tmp_path, unplugged):
    lines = (LCR, 'limits.breakdown.min = "3 kV"')
    text = campaign("shelf", BREAKDOWN, part=SMALL, units="U1..U8", lines=lines)
    with session(tmp_path, written(tmp_path, text)) as running:
        running.lab.schedule([Fault("meter_unplugged", 0, 1, "hipot")] * unplugged)
        ran = running.finish()
    weak = {unit for unit, truth in ran.truth.items() if truth["breakdown_v"] < 3000}
    assert {name for name, unit in ran.units.items() if unit["verdict"] == "fail"} == weak
    assert 0 < len(weak) < 8


def test_a_dead_relay_withstands_no_breakdown_ramp(tmp_path):
    ramp = {"up_to": "600 V", "rise": "10 s", "destroy_units": True}
    step = {"do": "readout", "measure": {"breakdown": ramp}}
    text = campaign("shelf", step, part=SMALL, lines=(LCR, 'limits.breakdown.min = "500 V"'))
    with session(tmp_path, written(tmp_path, text)) as running:
        running.lab.schedule([Fault("dead_relay", 0, target="switch4:202")])
        ran = running.finish()
    assert [unit["verdict"] for unit in ran.units.values()] == ["pass", "incomplete", "pass"]
    assert [row.status for row in ran.rows("readings", unit="U2")] == ["no-contact"]
