"""Nothing harmless stops a test."""

import pytest

from bench.errors import BadInput
from bench.files.reading import read_checked
from tests.faults.rehearsal import DRY, NO_THERMOCOUPLE, THB, Rehearsal, at_hour, fault, write_files
from tests.support import edited
from tests.verdicts.cases import (
    DELTA_C,
    HOT_AND_HUMID,
    INSULATION,
    LCR,
    READ,
    SHELF,
    campaign,
    order,
    stress,
    verdicts,
)

LONG = {'"3 h"': '"12 h"', '"2 h"': '"12 h"'}
QUICK_WATCH = {'every = "5 min"': 'every = "30 s"'}
COLD = {"temperature": "-40 °C"}


def alarms(run):
    return [row.message for row in run.rows("events", severity="alarm")]


@pytest.mark.parametrize("since", ["0 h", "2.5 h"])
@pytest.mark.parametrize("text", [THB, DRY], ids=["humid", "oven"])
def test_a_chamber_that_holds_its_setpoint_to_the_digit_is_not_frozen(tmp_path, text, since):
    chamber = "climate" if text is THB else "oven"
    faults = fault("steady_display", since, target=chamber)
    run = Rehearsal(tmp_path, faults, {"c": edited(text, LONG | QUICK_WATCH)}, NO_THERMOCOUPLE)
    assert run.states() == ["running", "completed"]
    assert run.gap_hours == 0
    assert run.world["true_stress_hours"]["c"]["U1"] == pytest.approx(12, abs=0.01)
    assert [row.severity for row in run.rows("events", kind="steady")] == ["info"]


def test_a_steady_display_that_freezes_is_still_found(tmp_path):
    faults = fault("steady_display", "0 h", target="oven")
    faults += fault("frozen_sensor", "1.5 h", "3 h", "oven")
    run = Rehearsal(tmp_path, faults, {"c": edited(DRY, LONG)})
    assert any("stand still" in gap.cause for gap in run.rows("gaps"))


def test_the_bench_file_can_keep_the_setpoint_untouched(tmp_path):
    bench = {'model = "weiss-simserv"': 'model = "weiss-simserv"\nsteady_reading = "warn"'}
    faults = fault("steady_display", "2.5 h", target="climate")
    run = Rehearsal(tmp_path, faults, {"c": edited(THB, LONG)}, bench)
    assert {row.humidity_pct for row in run.logged(3, 13)} == {85}
    assert [row.severity for row in run.rows("events", kind="steady")] == ["warning"]


@pytest.mark.parametrize(("lasts", "state"), [("31 s", "completed"), ("12 min", "held")])
def test_humidity_trips_only_if_it_lasts(tmp_path, lasts, state):
    faults = fault("humidity_spike", "2.5 h", lasts, "climate")
    run = Rehearsal(tmp_path, faults, {"c": edited(THB, QUICK_WATCH)})
    assert max(row.humidity_pct for row in run.logged(2.4, 2.7)) > 95
    assert run.summary["state"] == state


@pytest.mark.parametrize(
    ("too_hot_k", "lasts_s", "state"), [(6, 20, "completed"), (6, 90, "held"), (20, 20, "held")]
)
def test_heat_trips_if_it_lasts_or_is_far_too_much(tmp_path, too_hot_k, lasts_s, state):
    def meanwhile(opened):
        yield from at_hour(opened, 2)
        oven = opened.world.lab._engine.plant.chambers["oven"]
        oven.frozen = [85.0 + too_hot_k, 0.0]
        yield from at_hour(opened, 2 + lasts_s / 3600)
        oven.frozen = None

    text = edited(DRY, {'every = "5 min"': 'every = "15 s"'})
    run = Rehearsal(tmp_path, "", {"c": text}, meanwhile=meanwhile)
    assert max(row.temperature_c for row in run.logged(2, 2.1)) == 85 + too_hot_k
    assert run.summary["state"] == state


def test_a_warm_room_makes_a_readout_wait_and_latches_nothing(tmp_path):
    text = edited(DRY, {'{ every = "2 h" }': '{ where = "room" }'})
    run = Rehearsal(tmp_path, fault("warm_room", "2 h", "40 h"), {"c": text})
    run.assert_healed()
    assert "[room]" in run.rows("events", kind="warm-room")[0].message
    assert verdicts(run) == ["pass"] * 3


def test_a_long_sweep_gives_the_meter_back_between_units_and_trips_nobody(tmp_path):
    sweep = 'measure.iv = { voltages = ["20 V", "30 V", "40 V", "50 V"], dwell = "3.5 h" }'
    thb = stress(HOT_AND_HUMID, "6 h", readouts={"every": "3 h"})
    campaigns = {
        "thb": campaign("humid", thb, lines=(LCR, INSULATION, DELTA_C)),
        "iv": campaign("shelf", {"do": "condition", "duration": "3 h"}, READ, lines=[sweep]),
    }
    run = Rehearsal(tmp_path, "", campaigns, SHELF)
    assert (run.states("thb"), alarms(run)) == (["running", "completed"], [])
    assert run.hour_of(run.rows("readouts", "thb")[1]) == pytest.approx(17, abs=0.1)
    assert len(run.rows("readings", "iv", status="ok")) == 12
    assert verdicts(run, "thb") == ["pass"] * 3


@pytest.mark.parametrize("frequency", ["100 Hz", "20 Hz"])
def test_a_long_lcr_reading_leaves_another_racks_watchdog_fed(tmp_path, frequency):
    slow = f'measure.lcr = [{{ frequency = "{frequency}", speed = "slow", averages = 128 }}]'
    campaigns = {
        "thb": edited(THB, QUICK_WATCH),
        "slow": campaign("shelf", {"do": "condition", "duration": "2 h"}, READ, lines=[slow]),
    }
    run = Rehearsal(tmp_path, "", campaigns, SHELF | {'"e4980a"': '"hp4284a"'})
    assert (run.states("thb"), run.gap_hours) == (["running", "completed"], 0)
    assert len(run.rows("readings", "slow", status="ok", quantity="capacitance_f")) == 3


def test_so_does_an_instrument_that_is_waited_for_for_minutes(tmp_path):
    bench = {'model = "eurotherm"': 'model = "eurotherm"\noptions = { timeout = "300 s" }'}
    campaigns = {"thb": edited(THB, QUICK_WATCH), "dry": DRY}
    run = Rehearsal(tmp_path, fault("silence", "2 h", "30 min", "oven"), campaigns, bench)
    assert "waiting" in run.states("dry")
    assert (run.states("thb"), run.rows("gaps", "thb")) == (["running", "completed"], [])


@pytest.mark.parametrize(
    "steps",
    [
        [stress(COLD, "2 h")],
        [stress(COLD | {"voltage": "240 VAC"}, "2 h")],
        [stress(COLD, "1 h"), stress({"temperature": "0 °C"}, "1 h"), stress(HOT_AND_HUMID, "1 h")],
    ],
    ids=["no bias", "bias", "then damp heat"],
)
def test_a_cold_test_wets_no_part(tmp_path, steps):
    run = Rehearsal(tmp_path, "", {"c": campaign("humid", READ, *steps, READ)})
    assert (run.states(), verdicts(run)) == (["running", "completed"], ["pass"] * 3)


@pytest.mark.parametrize(
    "interruption",
    [
        order("pause", "2 h") + order("resume", "9 h"),
        order("all-off", "2 h") + order("acknowledge", "9 h"),
        order("abort", "2 h"),
        fault("kill", "4.5 h", "10 min"),
    ],
)
def test_nor_does_any_other_way_back_from_the_cold(tmp_path, interruption):
    text = campaign("humid", READ, stress(COLD | {"voltage": "240 VAC"}, "2 h"), READ)
    run = Rehearsal(tmp_path, interruption, {"c": text})
    assert run.world["hazards"] == []
    assert run.rows("conditions")[-1].temperature_c > 20


@pytest.mark.parametrize(
    "rating", ['climatic_category = "25/085/21"', 'min_temperature = "-25 °C"']
)
def test_a_plan_below_the_parts_lowest_temperature_is_refused(tmp_path, rating):
    text = campaign("humid", READ, stress(COLD, "2 h"), READ).replace(
        "part = {", f"part = {{ {rating},"
    )
    bench, _, path = write_files(tmp_path, "", {"c": text})
    with pytest.raises(
        BadInput, match="-40 °C is below the part's lowest rated temperature of -25"
    ):
        read_checked(bench, [path])
