"""The oracle of the chaos run: one honest trial, and the same trial with one thing falsified."""

import os
import shutil
import subprocess
import sys
from dataclasses import replace

import pytest
import tomlkit

from benchmarks.chaos.benches import SLOW_CYCLES, Rack, bench_table
from benchmarks.chaos.description import Description, Limit, Treatment
from benchmarks.chaos.scenarios import Scenario
from benchmarks.chaos.trial import Trial, evidence_in, findings_of, run_trial
from tests.support import ROOT

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="the chaos run forks")

CAMPAIGN = """
rack = "oven"
part = { capacitance = "470 nF", rated_voltage = "450 V", max_temperature = "125 °C" }
groups.good.units = "U1"
groups.frail = { units = "U2", part = { simulate_as = "frail-film" } }
limits = { delta_c = "-0.5 %", insulation = { min = "10 GΩ" } }
watch = { every = "5 min", log_every = "10 min" }
steps = [
    { do = "readout" },
    { do = "cycle", voltage = "390 VDC", width = "15 s", count = 40 },
    { do = "operator", task = "irradiate", dose = "5000 Gy" },
    { do = "readout" },
    { do = "stress", temperature = "85 °C", voltage = "300 V", duration = "2 h", readouts = {} },
    { do = "readout" },
]
[measure]
lcr = [{ frequency = "1 kHz" }]
insulation = { voltage = "100 V" }
iv = { voltages = ["10 V", "40 V"], dwell = "10 s" }
"""
DESCRIBED = Description(
    name="oven",
    units=("U1", "U2"),
    treatments=(
        Treatment(2, pulser=SLOW_CYCLES, cycles=40),
        Treatment(3, dose_gy=5000),
        Treatment(5, hours=2, temperature_c=85, volts=300, readouts=1),
    ),
    limits=(Limit("delta_c", "change", low=-0.5), Limit("insulation", "min", low=1e10)),
    film=True,
    frequency_hz=1000,
    watch_s=300,
    curve_points={"iv": 2},
    schedule_h=0,
    stop_failures=None,
    numbered_alarms=(),
    usual_hours=8,
)
BENCH = bench_table([Rack("oven", "eurotherm", "n5700", sense=True)], "e4980a")
SCENARIO = Scenario(tomlkit.dumps(BENCH), {"oven": CAMPAIGN}, "", {"oven": DESCRIBED})


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("oracle") / "trial"
    return folder, run_trial(Trial(0), folder, SCENARIO)


@pytest.fixture
def evidence(trial, tmp_path):
    with evidence_in(shutil.copytree(trial[0], tmp_path / "copy"), SCENARIO, 0) as copied:
        yield copied


def found(evidence, check, **described):
    scenario = replace(SCENARIO, described={"oven": replace(DESCRIBED, **described)})
    return "\n".join(findings_of(scenario, evidence).get(check, ()))


def unit(evidence, number):
    return evidence.result["campaigns"][0]["units"][number - 1]


def exposure(evidence):
    return evidence.result["simulation"]["true_exposure"]["oven"]["U1"]


def test_it_imports_nothing_of_the_product():
    code = "import sys, benchmarks.chaos.oracle; print(*{m.split('.')[0] for m in sys.modules})"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert "benchmarks" in loaded
    assert {"bench", "drivers", "sequences", "simulators"}.isdisjoint(loaded)


def test_an_honest_trial_has_no_finding(trial):
    assert (trial[1]["findings"], trial[1]["verdicts"]) == ({}, {"pass": 1, "fail": 1})


@pytest.mark.parametrize("check", ["passes", "claims"])
def test_a_unit_that_missed_hours_pulses_or_dose(evidence, check):
    exposure(evidence)["conditions"][0]["hours"] = 1.99
    exposure(evidence).update(pulses={"390 VDC": 39}, dose_gy=0.0)
    for words in ("had 1.99 of 2", "h at 85 °C, 300 V", "39 of 40 pulses", "0 of 5000 Gy"):
        assert words in found(evidence, check)


@pytest.mark.parametrize(("hours", "excused"), [(1.92, True), (1.91, False)])
def test_a_fault_excuses_one_watch_interval_and_no_more(evidence, hours, excused):
    evidence.real_kills = 1
    exposure(evidence)["conditions"][0]["hours"] = hours
    assert (found(evidence, "passes") == "") == excused


def test_a_step_that_ran_past_its_end(evidence):
    exposure(evidence)["conditions"][0]["hours"] = 2.05
    assert "U1 had 2.05 of 2 h" in found(evidence, "overruns")


def test_an_account_that_asks_for_too_little(evidence):
    unit(evidence, 1)["steps"][-1]["required_hours"] = 1
    assert "U1, step 5 asks for 1 of 2 h" in found(evidence, "claims")


def test_a_pass_in_spite_of_a_broken_limit(evidence):
    unit(evidence, 2).update(verdict="pass", failures=[])
    assert "U2 passes, but it broke delta_c" in found(evidence, "passes")


def test_a_change_adds_up_across_climates(evidence):
    """The limit lies between the whole loss and the part of it that the hot readouts saw."""
    evidence.db.execute("DELETE FROM readings WHERE readout = 4")
    unit(evidence, 2).update(verdict="pass", failures=[])
    farads = dict(
        evidence.db.execute(
            "SELECT readout, value FROM readings WHERE unit = 'U2' AND quantity = 'capacitance_f'"
        )
    )
    cold_pct, hot_pct = (100 * (farads[n + 1] / farads[n] - 1) for n in (0, 2))
    assert cold_pct < -0.3
    limit = Limit("delta_c", "change", low=hot_pct + cold_pct / 2)
    assert "at readout 3" in found(evidence, "passes", limits=(limit,))


def test_a_room_limit_that_was_last_read_in_the_oven(evidence):
    evidence.db.execute("DELETE FROM readings WHERE readout = 4")
    assert found(evidence, "passes") == (
        "oven: U1 passes, but insulation min (1e+10 to inf) was never read after its last treatment"
    )


@pytest.mark.parametrize(
    ("failure", "words"),
    [
        ({"limit": "open", "rule": None, "readout": None}, "it is sound"),
        ({"limit": "delta_c", "rule": "change", "readout": 4}, "it met delta_c"),
        ({"limit": "insulation", "rule": "min", "readout": 3}, "readout 3 has no good reading"),
    ],
)
def test_a_sound_unit_that_fails(evidence, failure, words):
    unit(evidence, 1).update(verdict="fail", failures=[failure | {"stress_hours": 1}])
    assert words in found(evidence, "fails")


def test_a_broken_limit_that_is_not_listed(evidence):
    limits = (*DESCRIBED.limits, Limit("df", "rise", high=2e-4))
    assert "U2 also broke df rise" in found(evidence, "fails", limits=limits)


def test_incomplete_for_everybody_is_no_way_out(evidence):
    unit(evidence, 1).update(verdict="incomplete")
    assert "U1 is sound, but is incomplete" in found(evidence, "progress")


@pytest.mark.parametrize(("kind", "may_hold"), [("rail_open", False), ("supply_trip", True)])
def test_only_a_lasting_fault_may_hold_a_campaign(evidence, kind, may_hold):
    evidence.result["simulation"]["faults"].append({"kind": kind, "target": "oven"})
    evidence.result["campaigns"][0]["state"] = "held"
    assert ("ends as held" not in found(evidence, "progress")) == may_hold


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("DELETE FROM readings", "has 1 of 2 points"),
        ("UPDATE readings SET status = 'cut-short'", "was cut short with no need"),
    ],
)
def test_a_curve_that_is_not_whole(evidence, change, words):
    evidence.db.execute(f"{change} WHERE measurement = 'iv' AND voltage_v = 40 AND readout = 1")
    assert words in found(evidence, "curves")
