"""Each hazard fires when it should, once for an episode, and never in a careful run."""

import json
from dataclasses import replace

import pytest

from simulators import Fault, PulserSpec
from tests.simulators.rig import (
    BUS_DISCHARGE,
    INSULATION,
    LCR,
    RAIL,
    RAIL_DISCHARGE,
    TRIGGER,
    eight,
    rigged,
    wired_spec,
)


def charge_unit_1(rig):
    rig.relays(close=[301, INSULATION])
    rig.hands.apply_insulation("insulation", 100)
    rig.lab.clock.sleep(60)
    rig.hands.apply_insulation("insulation", None)


def test_a_careful_run_causes_none(rig):
    rig.climate(85, 85)
    rig.bias_on()
    rig.wait(24)
    rig.bias_off()
    charge_unit_1(rig)
    rig.relays(close=[BUS_DISCHARGE])
    rig.lab.clock.sleep(1)
    rig.relays(open=[INSULATION, BUS_DISCHARGE], close=[LCR])
    rig.hands.set_chamber("chamber", 23, 40)
    rig.wait(3)
    assert rig.lab.hazards == []


def test_standby_leaves_a_charge_that_harms_the_lcr_meter(rig):
    charge_unit_1(rig)
    rig.lab.clock.sleep(30)
    rig.relays(close=[LCR])
    rig.wait(0.01)
    rig.relays(close=[302])
    assert rig.hazard_kinds().count("meter_on_charged_part") == 1


def test_a_unit_cut_from_ac_holds_the_crest(rig):
    rig.bias_on()
    rig.hands.switch_supply_off("supply")
    assert rig.hands.read_volts("scanner", RAIL) == pytest.approx(3.394, abs=0.002)
    rig.relays(open=range(201, 209))
    (hazard,) = json.loads(json.dumps(rig.lab.hazards))
    assert hazard == {
        "kind": "switched_under_voltage",
        "hours": 0,
        "where": "rack",
        "detail": "bias 1 opened at 339 V",
    }


def test_a_meter_on_a_live_supply(rig):
    rig.relays(close=[301, INSULATION])
    for episodes in (1, 2):
        rig.bias_on()
        rig.wait(1)
        assert rig.hazard_kinds() == ["meter_on_live_supply"] * episodes
        rig.bias_off()


def test_a_discharge_resistor_on_a_live_supply(rig):
    rig.bias_on()
    rig.relays(close=[RAIL_DISCHARGE])
    assert rig.hazard_kinds() == ["discharge_on_live_supply"]


def test_heating_and_humidifying_together_wets_the_parts(rig):
    rig.hands.set_chamber("chamber", 85, 85)
    rig.wait(5)
    assert rig.hazard_kinds() == ["condensation"]
    assert 0.05 < rig.lab.hazards[0]["hours"] < 0.5


def test_a_part_too_hot(rig):
    rig.climate(115)
    assert rig.hazard_kinds() == ["part_temperature_rating"]


def test_too_much_voltage_on_a_part(rig):
    rig.bias_on(450)
    assert rig.hazard_kinds() == ["part_voltage_rating"]


def test_the_crest_counts_against_a_relay():
    with rigged(wired_spec(rating_v=300)) as rig:
        rig.bias_on(240)
        assert rig.hazard_kinds() == ["relay_rating"]


def test_too_much_voltage_on_a_scanner_input():
    with rigged(wired_spec(divider=1)) as rig:
        rig.bias_on(350, None)
        rig.hands.read_volts("scanner", RAIL)
        assert rig.hazard_kinds() == ["scanner_rating"]


@pytest.mark.parametrize(("protected", "kinds"), [(False, ["scanner_rating"]), (True, [])])
def test_a_short_harms_only_an_unprotected_sense_input(protected, kinds):
    with rigged(wired_spec(sense_protected=protected, sense_ohm=10e3)) as rig:
        rig.lab.schedule([Fault("part_short", 0, None, "rack:1")])
        rig.wait(0.01)
        rig.bias_on(350, None)
        rig.hands.read_volts("scanner", 101)
        assert rig.hazard_kinds() == kinds


@pytest.mark.parametrize(("max_load_f", "kinds"), [(1e-5, []), (1e-6, ["pulser_rating"])])
def test_a_pulser_wears_its_load_and_can_be_overloaded(max_load_f, kinds):
    pulser = PulserSpec(("scanner", TRIGGER), 1000, True, 0.1, 1, 1000, max_load_f)
    parts = {at: replace(part, max_voltage_v=1000) for at, part in eight().items()}
    with rigged(wired_spec(pulsers=(pulser,)), parts) as rig:
        rig.relays(close=[*range(201, 208), TRIGGER])
        rig.wait(1)
        assert -1 < rig.lab.truth("test", "U1")["delta_c_pct"] < -0.2
        assert rig.lab.truth("test", "U8")["delta_c_pct"] == pytest.approx(0, abs=1e-6)
        assert rig.lab.true_exposure()["test"]["U8"]["pulses"] == {}
        assert rig.hazard_kinds() == kinds


@pytest.mark.parametrize(
    "kind", ["door_open", "water_empty", "heater_runaway", "frozen_sensor", "mains_failure"]
)
@pytest.mark.parametrize("hours", [0.02, 0.3, 5])
def test_a_fault_of_the_chamber_is_no_hazard_by_itself(rig, kind, hours):
    rig.climate(85, 85)
    rig.lab.schedule([Fault(kind, 3, hours, "chamber")])
    rig.wait(0.5 + min(hours, 0.3))
    if hours > 1:
        rig.hands.set_chamber("chamber", 23, 40)
    rig.wait(8)
    assert rig.lab.hazards == []
