"""The responses to faults of the chamber, the supply, the relays and the parts."""

import pytest

from sequences.journal.facts import Order
from tests.faults.rehearsal import (
    DRY,
    INSULATION,
    NO_THERMOCOUPLE,
    REPAIRED,
    THB,
    Rehearsal,
    at_hour,
    fault,
)
from tests.support import edited

LOW_SENSE = {'"10 kΩ"': '"470 Ω"'}


@pytest.mark.parametrize("kind", ["door_open", "water_empty", "mains_failure"])
def test_a_passing_fault_heals_with_the_clock_stopped(tmp_path, kind):
    run = Rehearsal(tmp_path, fault(kind, duration="50 min"))
    run.assert_healed()
    assert len({row.stress_hours for row in run.logged(2.7, 3.3)}) == 1
    assert run.states()[-3:] == ["waiting", "running", "completed"]


def test_a_door_that_opens_while_the_air_is_humidified_takes_the_humidity_back(tmp_path):
    run = Rehearsal(tmp_path, fault("door_open", "1.1 h", "30 min"))
    run.assert_healed()
    assert all(row.humidity_pct < 30 for row in run.logged(1.3, 2.2))


def test_a_runaway_latches_until_it_is_acknowledged(tmp_path):
    run = Rehearsal(tmp_path, fault("heater_runaway") + REPAIRED)
    held, released = run.rows("states", state="held")[0], run.rows("orders")[0]
    assert (held.cause, released.kind) == ("overheat", "acknowledge")
    assert not any(row.voltage_v for row in run.logged(2.7, run.hour_of(released)))
    assert run.summary["state"] == "completed"


def test_a_hotter_step_elsewhere_does_not_hide_a_runaway(tmp_path):
    bake = '[[steps]]\ndo = "condition"\ntemperature = "105 °C"\nduration = "1 h"\n'
    run = Rehearsal(tmp_path, fault("heater_runaway"), {"dry": DRY + bake})
    run.assert_held("safety limit of 90 °C", "overheat")


@pytest.mark.parametrize("first", ["held", "paused"])
def test_a_runaway_is_answered_while_held_or_paused(tmp_path, first):
    seen = {}

    def meanwhile(opened):
        yield from at_hour(opened, 2)
        if first == "held":
            opened.station.switch_all_off("a test")
        else:
            opened.station.order("thb", Order("pause", "a test"))
        yield from at_hour(opened, 4.4)
        seen["state"] = opened.station.cells[0].rig.progress.state
        yield from at_hour(opened, 5.5)
        seen["running"] = opened.station.hardware.instruments["climate"].read_climate().running

    # The other campaign keeps the simulation going.
    campaigns = {"thb": THB, "other": DRY.replace("3 h", "5 h")}
    faults = fault("heater_runaway", "4.5 h", target="climate")
    if first == "held":
        faults += '[operator]\nrepairs_after = "4 h"\n'
    run = Rehearsal(tmp_path, faults, campaigns, meanwhile=meanwhile)
    assert seen == {"state": first, "running": False}
    assert run.rows("states", "thb", state="held")[-1].cause == "chamber"


@pytest.mark.parametrize("bench", [None, NO_THERMOCOUPLE])
def test_a_frozen_sensor_is_blindness(tmp_path, bench):
    run = Rehearsal(tmp_path, fault("frozen_sensor", duration="2 h"), bench=bench)
    run.assert_healed()
    assert any("stand still" in gap.cause for gap in run.rows("gaps"))
    frozen = run.logged(2.6, 4.5)
    assert frozen[-1].stress_hours - frozen[0].stress_hours < 0.1
    assert not any(row.voltage_v for row in run.logged(3.4, 4.5))


def test_the_thermocouple_sees_the_runaway_that_a_frozen_sensor_hides(tmp_path):
    run = Rehearsal(tmp_path, fault("frozen_sensor") + fault("heater_runaway"))
    run.assert_held("thermocouple", "sensor")


@pytest.mark.parametrize("at", ["2.5 h", "0.5 h"])
def test_a_supply_trip_latches_even_if_it_came_unseen(tmp_path, at):
    Rehearsal(tmp_path, fault("supply_trip", at, "1 min")).assert_held("overvoltage", "trip")


@pytest.mark.parametrize(
    ("campaign", "bench"),
    [
        pytest.param(THB, None, id="AC trips"),
        pytest.param(THB, {"positions = 4": 'positions = 4\nfuse = "50 mA"'}, id="AC fuse"),
        pytest.param(DRY, None, id="DC sense"),
        pytest.param(DRY, LOW_SENSE, id="DC limits"),
        pytest.param(
            edited(DRY, {"3 h": '3 h"\nmonitor.every = "15 min'}),
            {'"10 kΩ"': '"10 kΩ"\nfuse = "10 mA"'},
            id="DC fuse",
        ),
    ],
)
def test_a_short_is_isolated_and_the_rest_go_on(tmp_path, campaign, bench):
    run = Rehearsal(tmp_path, fault("part_short", "2.2 h", target="U2"), {"c": campaign}, bench)
    run.assert_healed()
    (left,) = run.rows("exits")
    assert (left.unit, left.reason) == ("U2", "short")
    assert left.stress_hours <= run.world["true_stress_hours"]["c"]["U2"] < left.found_hours + 0.1
    assert run.hour_of(left) < 2.6
    assert [unit["verdict"] for unit in run.summary["units"]] == ["pass", "fail", "pass"]


def test_a_short_that_overloads_the_voltmeter_is_found(tmp_path):
    bench = {"[racks.dry.relays]": "[racks.dry.relays]\nsense_protected = true"}
    campaigns = {"dry": edited(DRY, {"300 V": "400 V"})}
    run = Rehearsal(tmp_path, fault("part_short", "2.2 h", target="U2"), campaigns, bench)
    run.assert_healed()
    (left,) = run.rows("exits")
    assert (left.unit, left.reason) == ("U2", "short")
    assert run.hour_of(left) < 2.6


def test_an_open_part_leaves_the_test(tmp_path):
    run = Rehearsal(tmp_path, fault("part_open", target="U3"))
    run.assert_healed()
    assert run.left == {"U3": "open"}


def test_an_overload_that_no_unit_explains_latches(tmp_path):
    starved = edited(THB, {"duration": 'current_limit = "120 mA"\nduration'})
    faults = fault("welded_relay", target="scanner:102") + fault("part_short", target="U2")
    run = Rehearsal(tmp_path, faults, {"thb": starved})
    run.assert_held("no unit reads as shorted", "trip")
    assert run.left == {"U2": "short"}


@pytest.mark.parametrize("at", ["0 h", "2.5 h"])
def test_a_bad_contact_is_read_again(tmp_path, at):
    run = Rehearsal(tmp_path, fault("bad_contact", at, target="U1"))
    assert {row.unit for row in run.rows("readings", status="repeated")} == {"U1"}
    assert run.summary["verdict"] == "pass"


@pytest.mark.parametrize(
    ("relay", "words"),
    [
        ("101", "bias relay of unit U1"),
        ("105", "the empty measuring bus"),
        ("111", "LCR meter's relay"),
        ("112", "a relay of electrometer"),
        ("113", "rail's discharge relay"),
        ("114", "the empty measuring bus"),
    ],
)
def test_a_welded_relay_latches_before_it_does_harm(tmp_path, relay, words):
    campaigns = {"thb": edited(THB, INSULATION)}
    run = Rehearsal(tmp_path, fault("welded_relay", target=f"scanner:{relay}"), campaigns)
    run.assert_held(words, "relay")


def test_an_oven_logs_no_humidity(tmp_path):
    campaign = DRY.partition("[[steps]]")[0] + '[[steps]]\ndo = "readout"'
    run = Rehearsal(tmp_path, "", {"dry": campaign}, {'"eurotherm"': '"watlow-f4"'})
    assert {row.humidity_pct for row in run.rows("conditions")} == {None}


def test_a_spike_of_leakage_passes_and_a_runaway_does_not(tmp_path):
    watched = '3 h"\nmonitor = { every = "5 min", leakage_limit = "150 nA" }\n#'
    campaign = edited(DRY, {"3 h": watched, '"2 h"': '"3 h"'})
    faults = fault("unstable_leakage", "0 h", target="U1") + fault("part_runaway", target="U2")
    run = Rehearsal(tmp_path, faults, {"dry": campaign})
    assert run.left == {"U2": "runaway"}
    over = [r for r in run.rows("readings", status="ok", readout=None) if r.value > 150e-9]
    assert {reading.unit for reading in over} == {"U1", "U2"}
    assert run.rows("exits")[0].stress_hours < min(r.stress_hours for r in over if r.unit == "U2")
