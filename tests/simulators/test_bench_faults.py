"""Faults between an instrument and a part, and things that only look like faults."""

import pytest

from simulators import InstrumentSpec, LabSpec
from tests.simulators.rig import (
    BUS,
    BUS_DISCHARGE,
    INSULATION,
    LCR,
    RAIL,
    RAIL_DISCHARGE,
    REFERENCE,
    rigged,
    strike,
    wired_spec,
)


def hours(rig):
    return rig.lab.true_stress_hours()["test"]


def capacitance_f(rig):
    return rig.client("lcr").numbers("FUNC:IMP CSD;:FETC?")[0]


def test_an_open_rail_takes_the_bias_while_the_supply_reads_its_own_voltage(rig):
    rig.climate(85, 85)
    rig.bias_on()
    rig.wait(1)
    strike(rig, "rail_open", "rack", 2)
    assert rig.hands.read_supply("supply") == (240, 0)
    assert rig.hands.read_volts("scanner", RAIL, ac=True) < 1e-4
    assert rig.hands.read_volts("scanner", 101, ac=True) < 1e-4
    # The divider and eight parts have a time constant of 37.6 s.
    rig.lab.clock.sleep(37.6)
    assert rig.hands.read_volts("scanner", RAIL) == pytest.approx(3.394 / 2.718, rel=1e-3)
    rig.wait(3 - 37.6 / 3600)
    assert rig.hands.read_volts("scanner", RAIL, ac=True) == pytest.approx(2.4, rel=1e-3)
    assert hours(rig)["U1"] == pytest.approx(2)
    assert rig.lab.hazards == []


def test_a_blown_fuse_leaves_a_sound_part_without_bias_and_outlasts_a_repair(rig):
    rig.climate(85, 85)
    strike(rig, "fuse_blown", "rack:2", 2)
    rig.bias_on()
    assert rig.hands.repair() == 0
    assert rig.hands.read_volts("scanner", 102, ac=True) < 1e-4
    rig.wait(3)
    assert (hours(rig)["U1"], hours(rig)["U2"]) == (pytest.approx(3), pytest.approx(1))
    assert not rig.lab.truth("test", "U2")["open"]


@pytest.mark.parametrize(
    ("kind", "target"),
    [("fuse_blown", "rack:2"), ("dead_relay", "scanner:202"), ("dead_relay", "scanner:302")],
)
def test_a_broken_path_carries_no_voltage_from_the_rail_to_the_bus(rig, kind, target):
    strike(rig, kind, target)
    rig.bias_on(20, None)
    rig.relays(close=[302, BUS_DISCHARGE])
    assert abs(rig.hands.read_volts("scanner", BUS)) < 1e-5
    rig.relays(open=[302], close=[301])
    assert rig.hands.read_volts("scanner", BUS) == pytest.approx(0.2, rel=1e-3)
    assert rig.client("scanner").ask("ROUT:CLOS? (@202)") == "1"


def test_a_relay_that_dies_under_bias_stops_its_hours_and_is_no_hazard(rig):
    rig.climate(85, 85)
    rig.bias_on()
    rig.wait(1)
    strike(rig, "dead_relay", "scanner:202", 2)
    rig.wait(3)
    assert (hours(rig)["U1"], hours(rig)["U2"]) == (pytest.approx(4), pytest.approx(2))
    assert rig.lab.hazards == []


def test_only_the_relays_of_a_path_can_be_dead(rig):
    spared = {*rig.lab.fault_targets("welded_relay")} - {*rig.lab.fault_targets("dead_relay")}
    assert spared == {f"scanner:{c}" for c in (RAIL_DISCHARGE, BUS_DISCHARGE, REFERENCE)}


def test_an_unplugged_lcr_meter_sees_neither_a_part_nor_the_reference(rig):
    rig.relays(close=[301, REFERENCE, LCR])
    strike(rig, "meter_unplugged", "lcr", 1)
    assert capacitance_f(rig) < 1e-12
    rig.wait(1)
    assert capacitance_f(rig) == pytest.approx(0.57e-6, rel=0.05)


def test_an_unplugged_insulation_meter_charges_nothing(rig):
    strike(rig, "meter_unplugged", "insulation")
    rig.relays(close=[301, INSULATION])
    rig.hands.apply_insulation("insulation", 100)
    rig.lab.clock.sleep(60)
    assert rig.hands.read_insulation("insulation") < 2e-11
    rig.relays(close=[BUS_DISCHARGE])
    assert abs(rig.hands.read_volts("scanner", BUS)) < 1e-5


@pytest.mark.parametrize(
    ("model", "setting"),
    [("ac6800", "VOLT:RANG 310;:VOLT 240"), ("genesys", "VOLT 240"), ("n5700", "VOLT 240")],
)
def test_a_supply_switched_on_by_hand_says_so_and_can_be_switched_off(model, setting):
    with rigged(wired_spec(supply=model)) as rig:
        supply = rig.client("supply")
        supply.ask(f"{setting};:CURR 1;:OUTP ON;:OUTP OFF;:VOLT 0;*RST;*OPC?")
        strike(rig, "supply_switched_on", "supply")
        assert supply.numbers("OUTP?") + supply.numbers("VOLT?") == [1, 240]
        assert rig.hands.read_supply("supply")[0] == 240
        assert supply.numbers("OUTP OFF;:OUTP?") == [0]
        assert rig.hands.read_supply("supply")[0] == 0


def test_a_bertan_switched_on_by_hand_says_so():
    with rigged(wired_spec(supply="bertan225")) as rig:
        supply = rig.client("supply", b"\r\n", b"\r\n")
        assert supply.ask("P0.3KGZP0KGZT1").startswith("S V0.000")
        strike(rig, "supply_switched_on", "supply")
        state, kilovolts = supply.ask("T1").removesuffix("K").split(" V")
        assert (state, float(kilovolts)) == ("N", pytest.approx(0.3, abs=1e-3))


def test_a_steady_display_has_no_ripple_and_follows_its_setpoint(rig):
    strike(rig, "steady_display", "chamber")
    for temperature_c in (85, 86):
        rig.climate(temperature_c, 85)
        shown = set()
        for _ in range(20):
            rig.wait(0.01)
            shown.add(rig.hands.read_chamber("chamber"))
        assert shown == {(temperature_c, 85)}


@pytest.mark.parametrize(("set_pct", "shown_pct"), [(85, 95.5), (93, 100)])
def test_a_humidity_spike_is_in_the_reading_only(rig, set_pct, shown_pct):
    rig.climate(85, set_pct)
    strike(rig, "humidity_spike", "chamber", 0.01)
    assert rig.hands.read_chamber("chamber")[1] == pytest.approx(shown_pct, abs=1)
    rig.wait(0.01)
    assert rig.hands.read_chamber("chamber")[1] == pytest.approx(set_pct, abs=1)


def test_an_oven_cannot_go_below_a_warm_room_in_its_own_world_only(tmp_path):
    spec = LabSpec((InstrumentSpec("chamber", "eurotherm", "chamber"),))
    with rigged(spec, state_dir=tmp_path) as rig:
        strike(rig, "warm_room", "", 10)
    with rigged(spec, state_dir=tmp_path) as warm, rigged(spec) as usual:
        for rig, expected_c in ((warm, 27), (usual, 23)):
            rig.climate(23)
            assert rig.hands.read_chamber("chamber")[0] == pytest.approx(expected_c, abs=0.3)
        warm.wait(12)
        assert warm.hands.read_chamber("chamber")[0] == pytest.approx(23, abs=0.3)


def test_a_weak_spot_conducts_a_hundredfold_and_heals(rig):
    sound_a = rig.lab.truth("test", "U1")["leakage_a"]
    strike(rig, "self_healing_spot", "rack:1", 1)
    assert rig.lab.truth("test", "U1")["leakage_a"] == pytest.approx(100 * sound_a)
    rig.wait(1)
    assert rig.lab.truth("test", "U1")["leakage_a"] == pytest.approx(sound_a, rel=1e-3)


def test_a_swapped_meter_has_another_serial_number_and_reads_high(rig):
    rig.relays(close=[301, LCR])
    first = rig.client("lcr")
    own, true_f = first.ask("*IDN?").split(","), capacitance_f(rig)
    strike(rig, "swapped_meter", "lcr", 1)
    second = rig.client("lcr")
    loan = second.ask("*IDN?").split(",")
    assert [a == b for a, b in zip(own, loan, strict=True)] == [True, True, False, True]
    assert capacitance_f(rig) == pytest.approx(1.03 * true_f, rel=1e-3)
    rig.wait(1)
    assert first.raw(b"") == second.raw(b"") == b""
    assert capacitance_f(rig) == pytest.approx(true_f, rel=1e-3)
