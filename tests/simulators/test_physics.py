"""The world's numbers, against the figures of the papers."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from simulators import Band, InstrumentSpec, LabSpec, RackSpec, RelaySpec
from tests.simulators.rig import (
    BREAKDOWN,
    BUS,
    BUS_DISCHARGE,
    INSULATION,
    LCR,
    RAIL,
    REFERENCE,
    THERMOCOUPLE,
    eight,
    film,
    nanolam,
    rigged,
    wired_spec,
)


def by_hand(count, humid=True):
    instruments = [InstrumentSpec(role, "manual", role) for role in ("lcr", "supply", "insulation")]
    chamber = InstrumentSpec("chamber", "manual", "chamber")
    instruments.append(replace(chamber, humidity_range_pct=(10, 98) if humid else None))
    meters = {"lcr": "lcr", "insulation": "insulation"}
    return LabSpec(tuple(instruments), (RackSpec("rack", count, "chamber", "supply", meters),))


def truths(rig, parts, **at):
    return [rig.lab.truth("test", part.unit, **at) for part in parts.values()]


def wear_in_1000_hours(part, temperature_c, humidity_pct, volts, frequency_hz):
    with rigged(by_hand(1), {1: part}) as rig:
        rig.climate(temperature_c, humidity_pct)
        rig.hands.switch_supply_on("supply", volts, 2, frequency_hz)
        rig.wait(1000)
        return rig.lab.truth("test", part.unit)


def test_a_chamber_takes_half_an_hour_and_holds_its_climate(rig):
    rig.hands.set_chamber("chamber", 85, 20)
    rig.wait(0.4)
    assert rig.hands.read_chamber("chamber")[0] < 83
    assert rig.lab.truth("test", "U1")["temperature_c"] < 73
    rig.wait(0.15)
    assert rig.hands.read_thermocouple("scanner", THERMOCOUPLE) == pytest.approx(85, abs=0.5)
    rig.climate(85, 85)
    for _ in range(200):
        rig.wait(0.01)
        temperature_c, humidity_pct = rig.hands.read_chamber("chamber")
        assert abs(temperature_c - 85) < 0.21
        assert abs(humidity_pct - 85) <= 1


def test_an_oven_cools_only_passively():
    with rigged(by_hand(8, humid=False)) as rig:
        rig.climate(105)
        rig.hands.set_chamber("chamber", 0, None)
        rig.wait(1)
        assert rig.hands.read_chamber("chamber")[0] > 28
        rig.wait(1)
        assert rig.hands.read_chamber("chamber") == (pytest.approx(23.5, abs=0.5), None)


def test_thb_grade_parts_pass_and_standard_parts_fail():
    good = {at: film(f"G{at}") for at in range(1, 301)}
    poor = {at: film(f"S{at}", "standard") for at in range(301, 601)}
    with rigged(by_hand(600), good | poor) as rig:
        new = truths(rig, good)
        rig.climate(85, 85)
        rig.hands.switch_supply_on("supply", 240, 50, 50)
        path = []
        for hours in (250, 350, 400):
            rig.wait(hours)
            path.append(rig.lab.truth("test", "G1")["delta_c_pct"])
        rig.hands.switch_supply_off("supply")
        rig.climate(23, 45)
        assert path[0] > 0.15 * path[2]
        assert path[1] < 0.6 * path[2]
        for before, after in zip(new, truths(rig, good), strict=True):
            assert -5.5 < after["delta_c_pct"] < -3
            assert 0 < after["df"] - before["df"] < 0.004
            assert 100 / after["leakage_a"] > 20e9
        assert max(truth["delta_c_pct"] for truth in truths(rig, poor)) < -20


@pytest.mark.parametrize(
    ("stress", "factor"),
    [((40, 93, 240), 0.077739), ((60, 85, 240), 0.23250), ((85, 85, 310), 2.15977)],
)
def test_corrosion_follows_kemets_acceleration(stress, factor):
    part = film("A", "standard", (Band(None, None, (200, 320)),))
    reference = wear_in_1000_hours(part, 85, 85, 240, 50)["hours_to_10_pct"]
    hours = wear_in_1000_hours(part, *stress, 50)["hours_to_10_pct"]
    assert reference / hours == pytest.approx(factor, rel=1e-3)


def test_power_film_follows_the_ninth_power():
    part = replace(film("A", "power-film"), rated_voltage_v=400, max_voltage_v=500)
    high, rated = (wear_in_1000_hours(part, 55, None, volts, 50) for volts in (500, 400))
    assert high["delta_c_pct"] / rated["delta_c_pct"] == pytest.approx(7.4506, rel=1e-3)


@pytest.mark.parametrize(
    ("lot", "beta", "n", "ea_ev", "rate"),
    [("68", 8.8, 2.6, 0.48, 2.2e-4), ("73", 4.2, 7.5, 0.36, 1.4e-4), ("76", 6.4, 6.3, 0.18, 1e-4)],
)
def test_nasas_lots_have_the_parameters_of_the_table(lot, beta, n, ea_ev, rate):
    def lives(temperature_c, volts, count):
        band = Band(None, None, (volts - 1, volts + 1))
        parts = {at: nanolam(f"N{at}", f"nasa-{lot}", (band,)) for at in range(1, count + 1)}
        with rigged(by_hand(count, humid=False), parts) as rig:
            for bake_c, hours in ((125, 24), (temperature_c, 5)):
                rig.hands.set_chamber("chamber", bake_c, None)
                rig.wait(hours)
            rig.hands.switch_supply_on("supply", volts, 1)
            rig.wait(300)
            found = truths(rig, parts)
        loss = -found[0]["delta_c_pct"] / 100
        assert found[0]["hours_to_10_pct"] == pytest.approx(0.1 / (loss / 300), rel=0.01)
        return [truth["hours_to_10_pct"] for truth in found]

    hot = lives(125, 120, 600)
    shape, _, scale = stats.weibull_min.fit(hot, floc=0)
    assert (shape, scale) == (pytest.approx(beta, rel=0.1), pytest.approx(0.1 / rate, rel=0.03))
    (warm,), (gentle,) = lives(85, 120, 1), lives(85, 100, 1)
    assert math.log(gentle / warm) / math.log(1.2) == pytest.approx(n, rel=1e-3)
    gap = (1 / 358.15 - 1 / 398.15) / 8.617333262e-5
    assert math.log(warm / hot[0]) / gap == pytest.approx(ea_ev, rel=1e-3)


def test_moisture_comes_out_in_a_bake_and_returns_in_the_room():
    with rigged(by_hand(1, humid=False), {1: nanolam("N")}) as rig:
        moist = rig.lab.truth("test", "N"), rig.hands.weigh("test", "N")
        rig.hands.set_chamber("chamber", 125, None)
        rig.wait(20)
        rig.hands.stop_chamber("chamber")
        rig.wait(5)
        dry_f = rig.lab.truth("test", "N")["capacitance_f"]
        assert 1.035 < moist[0]["capacitance_f"] / dry_f < 1.064
        assert rig.hands.weigh("test", "N") < moist[1] * 0.998
        rig.wait(5)
        assert rig.lab.truth("test", "N")["capacitance_f"] == pytest.approx(dry_f, rel=1e-4)
        rig.wait(1000)
        assert 1.035 < rig.lab.truth("test", "N")["capacitance_f"] / dry_f < 1.064


def test_bare_elements_are_ruined_by_a_damp_week():
    with rigged(by_hand(1), {1: nanolam("N")}) as rig:
        rig.climate(85, 85)
        rig.wait(168)
        truth = rig.lab.truth("test", "N", frequency_hz=1e5)
    assert -97 < truth["delta_c_pct"] < -94
    assert truth["esr_ohm"] > 1


def test_absorption_gives_back_three_percent_and_conduction_is_schottky():
    with rigged(parts={1: nanolam("N")}) as rig:
        rig.relays(close=[301, INSULATION])
        rig.hands.apply_insulation("insulation", 50)
        rig.wait(300)
        rig.hands.apply_insulation("insulation", 0)
        times_s, currents_a = np.geomspace(3, 3000, 20), []
        for step_s in np.diff(times_s, prepend=0):
            rig.lab.clock.sleep(step_s)
            currents_a.append(-rig.hands.read_insulation("insulation"))
        slope, intercept = np.polyfit(np.log(times_s), np.log(currents_a), 1)
        charge = math.exp(intercept) / (1 + slope) * (1e4 ** (1 + slope) - 1)
        truth = rig.lab.truth("test", "N")
        assert 1.1 < -slope < 1.15
        assert charge / 50 == pytest.approx(truth["absorption_f"], rel=0.02)
        assert truth["absorption_f"] == pytest.approx(0.03 * 200e-6, rel=0.05)
        logs = [
            math.log(rig.lab.truth("test", "N", voltage_v=r**2)["leakage_a"]) for r in (4, 6, 8)
        ]
        assert logs[2] - logs[1] == pytest.approx(logs[1] - logs[0], rel=1e-3)


def test_leakage_falls_under_stress_and_spikes_after_an_interruption():
    with rigged(wired_spec(sense_ohm=1e4), eight(nanolam)) as rig:
        steady = next(n for n in range(1, 9) if not rig.lab.truth("test", f"U{n}")["unstable"])

        def leakage_after(hours):
            rig.wait(hours)
            return rig.hands.read_volts("scanner", 100 + steady) / 1e4

        rig.climate(125)
        rig.bias_on(100, None)
        early, late = leakage_after(1), leakage_after(500)
        rig.bias_off()
        rig.wait(2)
        rig.bias_on(100, None)
        assert 10 < early / late < 100
        assert leakage_after(0.01) > 2 * late
        assert leakage_after(3) == pytest.approx(late, rel=0.05)


def test_burn_in_finds_the_weak_parts_of_an_unscreened_lot():
    parts = {at: nanolam(f"N{at}", "nasa-unscreened") for at in range(1, 101)}
    with rigged(by_hand(100), parts) as rig:
        rig.hands.switch_supply_on("supply", 66, 1)
        rig.wait(20)
        assert 10 < sum(truth["short"] for truth in truths(rig, parts)) < 30


def test_breakdown_is_at_the_true_voltage_and_leaves_a_short(rig):
    true_v = rig.lab.truth("test", "U1")["breakdown_v"]
    rig.relays(close=[301, BREAKDOWN])
    assert rig.hands.run_breakdown("breakdown", true_v - 10) is None
    assert rig.hands.run_breakdown("breakdown", 6000) == pytest.approx(true_v)
    assert rig.lab.truth("test", "U1")["short"]
    assert rig.lab.hazards == []


def test_breakdown_voltages_are_weibull():
    parts = {at: film(f"F{at}") for at in range(1, 501)}
    with rigged(by_hand(500), parts) as rig:
        found = truths(rig, parts)
    shape, _, scale = stats.weibull_min.fit([truth["breakdown_v"] for truth in found], floc=0)
    assert shape == pytest.approx(found[0]["parameters"]["breakdown_beta"], rel=0.1)
    assert scale == pytest.approx(found[0]["parameters"]["breakdown_scale_v"], rel=0.01)


def test_impulses_and_dose_wear_a_part(rig):
    rig.hands.apply_impulses("test", "U1", 2500, 24)
    rig.hands.apply_impulses("test", "U2", 12_000, 1)
    rig.hands.apply_dose("test", "U3", 5e4)
    first, second, third = (rig.lab.truth("test", f"U{n}") for n in (1, 2, 3))
    assert (first["short"], second["short"]) == (False, True)
    assert -2 < third["delta_c_pct"] < first["delta_c_pct"] < 0


def test_true_hours_need_both_climate_and_voltage(rig):
    rig.bias_on()
    rig.wait(5)
    rig.bias_off()
    rig.climate(85, 85)
    rig.relays(close=[201, 202])
    rig.hands.switch_supply_on("supply", 240, 2, 50)
    rig.wait(10)
    rig.hands.switch_supply_on("supply", 200, 2, 50)
    rig.wait(7)
    hours = rig.lab.true_stress_hours()["test"]
    assert (hours["U1"], hours["U3"]) == (pytest.approx(10, abs=1e-6), 0)


def test_true_hours_end_when_the_air_leaves_the_band(rig):
    rig.climate(85, 85)
    rig.bias_on()
    rig.hands.set_chamber("chamber", 60, 85)
    rig.wait(2)
    # It cools at 1.5 K a minute, and the band ends 2 K down.
    assert rig.lab.true_stress_hours()["test"]["U1"] * 3600 == pytest.approx(80, abs=0.5)


def test_a_part_keeps_its_age_out_of_the_rack(rig):
    rig.climate(85, 85)
    rig.bias_on()
    rig.wait(400)
    rig.bias_off()
    worn = rig.lab.truth("test", "U1")["delta_c_pct"]
    rig.lab.load("rack", {})
    rig.wait(400)
    rig.lab.load("rack", {5: film("U1", bands=(Band((80, 90), None, None),))})
    assert rig.lab.truth("test", "U1")["delta_c_pct"] == pytest.approx(worn)
    rig.wait(2)
    assert rig.lab.true_stress_hours()["test"]["U1"] == pytest.approx(402, abs=1e-6)


def test_open_and_short_correction_removes_the_leads(rig):
    def read(fixture):
        rig.hands.fit("rack", fixture)
        return np.mean([rig.hands.read_lcr("lcr", 1e5) for _ in range(20)])

    served = []
    rig.lab.watch_readings(served.append)
    rig.relays(close=[303, LCR])
    short, open_, raw = read("short"), read("open"), read(None)
    corrected = 1 / (1 / (raw - short) - 1 / (open_ - short))
    true_ohm = rig.lab.truth("test", "U3", frequency_hz=1e5)["esr_ohm"]
    assert raw.real > 4 * true_ohm
    assert corrected.real == pytest.approx(true_ohm, rel=0.01)
    assert (len(served), served[0].units) == (20, (("test", "U3"),))
    assert served[0].values["esr_ohm"] == pytest.approx(true_ohm)


def test_the_meter_sees_whatever_is_joined_to_it(rig):
    def farads():
        return (1 / rig.hands.read_lcr("lcr", 1e3)).imag / (math.tau * 1e3)

    both_f = sum(rig.lab.truth("test", unit)["capacitance_f"] for unit in ("U1", "U2"))
    rig.relays(close=[301, 302])
    assert farads() < 1e-12
    rig.relays(close=[LCR])
    assert farads() == pytest.approx(both_f, rel=1e-3)
    rig.relays(open=[301, 302])
    assert 1e-11 < farads() < 1e-10
    rig.relays(close=[REFERENCE])
    assert farads() == pytest.approx(1e-7, rel=1e-3)


def test_racks_share_a_meter():
    spec = wired_spec()
    relays = RelaySpec((("scanner", 219),), 1000, meters={"lcr": ("scanner", 220)})
    second = RackSpec("second", 1, meters={"lcr": "lcr"}, relays=relays)
    with rigged(replace(spec, racks=(*spec.racks, second))) as rig:
        rig.lab.load("second", {1: film("X")})
        served = []
        rig.lab.watch_readings(served.append)
        for close, open_ in (([219, 220, 301], []), ([LCR], []), ([], [220])):
            rig.relays(close, open_)
            rig.hands.read_lcr("lcr", 1e3)
    assert [{unit for _, unit in each.units} for each in served] == [{"X"}, {"X", "U1"}, {"U1"}]
    alone, both, other = (each.values["capacitance_f"] for each in served)
    assert both == pytest.approx(alone + other, rel=1e-6)


def test_sense_resistors_and_dividers(rig):
    rig.bias_on()
    expected_a = 240 * math.tau * 50 * rig.lab.truth("test", "U1")["capacitance_f"]
    assert rig.hands.read_volts("scanner", 101, ac=True) == pytest.approx(10 * expected_a, rel=2e-3)
    assert rig.hands.read_volts("scanner", RAIL, ac=True) == pytest.approx(2.4, rel=2e-3)
    assert rig.hands.read_supply("supply")[1] == pytest.approx(8 * expected_a, rel=0.05)
    rig.bias_off()
    rig.relays(close=[301, INSULATION])
    rig.hands.apply_insulation("insulation", 100)
    rig.lab.clock.sleep(60)
    assert 70e9 < 100 / rig.hands.read_insulation("insulation") < 150e9
    rig.hands.apply_insulation("insulation", None)
    rig.relays(close=[BUS_DISCHARGE])
    rig.lab.clock.sleep(1e4 * 0.47e-6)
    assert rig.hands.read_volts("scanner", BUS) == pytest.approx(1 / math.e, rel=0.01)


def test_a_rack_without_relays_is_worked_by_hand():
    with rigged(by_hand(8)) as rig:
        rig.hands.switch_supply_on("supply", 240, 2, 50)
        rig.hands.switch_supply_off("supply")
        rig.hands.discharge("rack")
        for position in (1, 2):
            rig.hands.connect("rack", position, "lcr")
            farads = -1 / (math.tau * 1e3 * rig.hands.read_lcr("lcr", 1e3).imag)
            true_f = rig.lab.truth("test", f"U{position}")["capacitance_f"]
            assert farads == pytest.approx(true_f, rel=2e-4)
        rig.hands.return_to_rail("rack")
        rig.hands.switch_supply_on("supply", 240, 2, 50)
        assert rig.hands.read_supply("supply")[1] == pytest.approx(8 * 0.0354, rel=0.04)
        assert rig.lab.hazards == []
        rig.hands.switch_supply_off("supply")
        rig.hands.connect("rack", 1, "lcr")
        assert "meter_on_charged_part" in rig.hazard_kinds()


@pytest.mark.parametrize(
    ("rack", "parts", "message"),
    [
        ("shelf", {}, "no rack named 'shelf'"),
        ("rack", {9: film("X")}, "positions 1 to 8"),
        ("rack", {1: film("X", "paper")}, "no kind of part named 'paper'"),
        ("rack", {1: film("X"), 2: film("X")}, "two positions"),
        ("rack", {1: film("U1", "standard")}, "another part"),
    ],
)
def test_a_wrong_load_is_refused(rig, rack, parts, message):
    with pytest.raises(ValueError, match=message):
        rig.lab.load(rack, parts)
