"""The responses to instruments that stop answering, and what other racks notice of it."""

import itertools

import pytest

from bench.simulation.operator import SimulatedOperator
from sequences.actions import stress
from tests.faults.rehearsal import DRY, INSULATION, NO_THERMOCOUPLE, THB, Rehearsal, at_hour, fault
from tests.support import edited

BOTH = {"thb": THB, "dry": DRY}
MANUAL_CHAMBER = {'"weiss-simserv"\nresource = "sim"': '"manual"\nrole = "chamber"'}
MANUAL_SUPPLY = {'"ac6800", resource = "sim"': '"manual", role = "supply"'}


def test_each_link_fault_heals(tmp_path):
    kinds = ["silence", "late_reply", "cut_off_reply", "garbled_reply", "closed_connection"]
    targets = ["climate", "ac", "scanner"]
    faults = "".join(
        fault(kind, f"{1.7 + number} h", "12 min", targets[number % 3])
        for number, kind in enumerate([*kinds, "reboot"])
    )
    run = Rehearsal(tmp_path, faults, {"thb": THB.replace("3 h", "6 h")})
    run.assert_healed()
    assert len(run.world["faults"]) == 6
    assert run.gap_hours > 0.5


def test_the_bias_goes_off_when_the_climate_cannot_be_seen(tmp_path):
    volts = []

    def meanwhile(opened):
        for hour in (2.6, 2.8):
            yield from at_hour(opened, hour)
            volts.append(opened.world.lab.hands.read_supply("ac")[0])

    run = Rehearsal(tmp_path, fault("silence", "2.5 h", "1 h", "climate"), meanwhile=meanwhile)
    run.assert_healed()
    assert volts == [240, 0]
    assert 1 / 6 <= run.gap_hours < 0.4


def test_another_instrument_at_the_address_latches(tmp_path):
    run = Rehearsal(tmp_path, fault("wrong_instrument", "2.5 h", "6 min", "ac"))
    run.assert_held("another model", "instrument")


def test_a_dead_supply_link_dries_the_chamber_and_delays_no_other_rack(tmp_path):
    run = Rehearsal(tmp_path, fault("silence", "2 h", target="ac"), BOTH)
    run.assert_held("no progress for 4 h", "instrument")
    assert run.rows("events", "thb", kind="unsafe", severity="alarm")
    assert all(row.humidity_pct < 35 for row in run.logged(2.8, 6, "thb"))
    assert run.summaries["dry"]["state"] == "completed"
    assert run.rows("gaps", "dry") == []
    times = [row.time_utc for row in run.logged(2, 3.9, "dry")]
    assert max(b - a for a, b in itertools.pairwise(times)) < 600 + 30


def test_a_rack_that_cannot_be_made_safe_gives_the_meters_back(tmp_path):
    # After the restart each rack may be on the meters, and one has lost its supply.
    faults = fault("silence", "0.4 h", target="ac") + fault("kill", "0.5 h")
    run = Rehearsal(tmp_path, faults, {k: edited(v, INSULATION) for k, v in BOTH.items()})
    assert [summary["state"] for summary in run.summaries.values()] == ["held", "completed"]


def test_a_scanner_that_dies_under_stress_keeps_no_meter(tmp_path):
    faults = fault("silence", "2.48 h", target="scanner") + fault("kill", "2.49 h")
    run = Rehearsal(tmp_path, faults, BOTH)
    assert [summary["state"] for summary in run.summaries.values()] == ["held", "completed"]


def test_row_19_an_overdue_readout_raises_an_alarm_and_the_stress_does_not_go_on_for_ever(tmp_path):
    # With its scanner dead since before the restart, a rack cannot show that it is off the meter.
    faults = fault("silence", "1.2 h", target="scanner") + fault("kill", "1.25 h")
    run = Rehearsal(tmp_path, faults, BOTH)
    (overdue,) = run.rows("events", "dry", kind="overdue")
    assert overdue.severity == "alarm"
    assert "lcr is in use by thb" in overdue.message
    assert run.rows("states", "dry")[-1].cause == "overdue"


def test_an_error_in_one_cell_holds_that_cell_alone(tmp_path, mocker):
    hours_left = stress._hours_left

    def broken(rig, step):
        return 1 / 0 if rig.name == "thb" and rig.watch.stress else hours_left(rig, step)

    mocker.patch.object(stress, "_hours_left", broken)
    run = Rehearsal(tmp_path, "", BOTH)
    run.assert_held("ZeroDivisionError", "error")
    assert run.summaries["dry"]["state"] == "completed"


@pytest.mark.parametrize(
    "step",
    [
        'do = "condition"\ntemperature = "60 °C"\nduration = "9 h"',
        'do = "repeat"\nevery = "9 h"\ntimes = 2\nsteps = [{ do = "readout" }]',
    ],
)
def test_a_long_wait_does_not_stay_in_the_waiting_state(tmp_path, step):
    campaign = DRY.partition("[[steps]]")[0] + '[[steps]]\ndo = "readout"\n' + f"[[steps]]\n{step}"
    run = Rehearsal(tmp_path, fault("silence", "2 h", "20 min", "oven"), {"c": campaign})
    assert run.states() == ["running", "waiting", "running", "completed"]
    assert run.hour_of(run.rows("events", kind="recovered")[0]) < 3


@pytest.mark.parametrize("bench", [MANUAL_CHAMBER, MANUAL_SUPPLY])
def test_a_trip_is_made_safe_through_the_operator(tmp_path, bench):
    def meanwhile(opened):
        while opened.world.lab.hands.read_supply("ac")[0] < 240:
            yield opened.station.clock.monotonic() + 1800
        opened.station.switch_all_off("a test")

    run = Rehearsal(tmp_path, "", bench=bench, meanwhile=meanwhile)
    run.assert_held("a test", "all-off")
    held_utc = run.rows("events", kind="trip")[0].time_utc - 1
    asked = [row.action for row in run.rows("prompts") if row.time_utc >= held_utc]
    assert ("set_climate" if bench is MANUAL_CHAMBER else "switch_off") in asked


def test_the_bias_goes_off_when_nobody_reads_a_manual_chamber(tmp_path, mocker):
    when = SimulatedOperator._when

    def away_overnight(operator, question, now):
        return 16 * 3600 if 5 < now / 3600 < 16 else when(operator, question, now)

    mocker.patch.object(SimulatedOperator, "_when", away_overnight)
    campaign = edited(THB, {"3 h": "8 h", '"2 h"': '"8 h"', '"5 min"': '"15 min"'})
    often = {"humidity_range": 'options = { ask_every = "2 h", valid_for = "4 h" }\nhumidity_range'}
    run = Rehearsal(tmp_path, "", {"thb": campaign}, MANUAL_CHAMBER | NO_THERMOCOUPLE | often)
    run.assert_healed()
    (waited,) = run.rows("states", state="waiting")
    assert "nobody has read the chamber" in waited.detail
    assert not any(row.voltage_v for row in run.logged(run.hour_of(waited) + 0.01, 16))
