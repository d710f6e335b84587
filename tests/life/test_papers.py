"""Every figure that the five papers print, recomputed."""

import math

import pytest

from bench.life.acceleration import AccelerationModel, exponent_from_lives, preset
from bench.life.bank import bank_life, design_checks
from bench.life.demonstration import life_shown_hours, reliability_shown, units_needed
from bench.life.errors import LifeError
from bench.life.humidity import dew_point_c, saturation_pressure_pa, water_g_per_m3
from bench.life.mission import logged_durations, mission_life
from bench.life.stress import HOURS_PER_YEAR, Stress
from bench.life.weibull import Weibull

THB = Stress(85, 240, 85)


def voltage_factor(n, test_v, use_v):
    return AccelerationModel({"n": n}).life_ratio(Stress(None, test_v), Stress(None, use_v))


@pytest.mark.parametrize(
    ("stress", "factor"),
    [
        (Stress(25, 230, 65), 0.0087749),
        (Stress(40, 240, 93), 0.077739),
        (Stress(60, 240, 85), 0.23250),
        (Stress(85, 310, 85), 2.15977),
    ],
)
def test_kemet_factors(stress, factor):
    assert 1 / preset("kemet-f862").life_ratio(THB, stress) == pytest.approx(factor, rel=3e-5)


@pytest.mark.parametrize(
    ("celsius", "pct", "water"),
    [(40, 93, 47.5), (60, 85, 110.3), (60, 95, 123.2), (70, 70, 137.9), (85, 85, 297.6)],
)
def test_water_content(celsius, pct, water):
    assert water_g_per_m3(celsius, pct) == pytest.approx(water, abs=0.05)


def test_saturation_and_dew_point():
    assert saturation_pressure_pa(0.01) == pytest.approx(611.657, rel=1e-5)
    assert saturation_pressure_pa(99.9743) == pytest.approx(101_325, rel=1e-5)
    assert dew_point_c(85, 85) == pytest.approx(80.9, abs=0.05)
    assert dew_point_c(20, 50) == pytest.approx(9.27, abs=0.02)
    assert dew_point_c(40, 100) == pytest.approx(40)
    assert dew_point_c(40, 0) == -math.inf


def test_gallay_factors():
    power, exponential = preset("gallay"), preset("gallay-exponential", 600)
    assert power.life_ratio(Stress(70), Stress(40)) == pytest.approx(7.0587, abs=5e-5)
    assert power.life_ratio(Stress(70, 600), Stress(70, 300)) == pytest.approx(11.31, abs=5e-3)
    assert exponential.life_ratio(Stress(70, 600), Stress(70, 300)) == pytest.approx(
        5.755, abs=5e-4
    )


@pytest.mark.parametrize(
    ("reliability", "factor"),
    [
        (0.368, 1),
        (0.5, 0.693),
        (0.632, 0.459),
        (0.8, 0.223),
        (0.9, 0.105),
        (0.95, 0.051),
        (0.98, 0.02),
    ],
)
def test_gallay_life_factors(reliability, factor):
    assert Weibull(1, 1).reliable_life_hours(reliability) == pytest.approx(factor, abs=5e-4)


def test_gallay_lives():
    life = Weibull.from_fit_rate(50).reliable_life_hours(0.9)
    mild, rated = Stress(40, 300), Stress(70, 600)
    assert life == pytest.approx(2_107_210, abs=0.5)
    assert life * preset("gallay-exponential", 600).life_ratio(mild, rated) == pytest.approx(
        51_876, abs=1
    )
    five = preset("gallay").overridden({"n": exponent_from_lives(5, 2)})
    assert life * five.life_ratio(mild, rated) == pytest.approx(59_705, abs=1)
    assert Weibull(120_000, 1.2).reliable_life_hours(0.9) == pytest.approx(18_397, abs=0.5)
    assert Weibull(120_000, 1.2).reliability(18_397) == pytest.approx(0.9, abs=1e-5)
    assert Weibull(1_500_000, 1.8).fit_rate(100_000) == pytest.approx(137.5, abs=0.05)


def test_gallay_profile():
    life = mission_life(
        preset("gallay"),
        Stress(70, 1000),
        [50, 30, 20],
        temperature_c=[20, 60, 90],
        voltage_v=[0, 800, 1000],
        reference_life_hours=100_000,
    )
    assert life.damage_shares == pytest.approx([0, 0.108, 0.892], abs=5e-4)
    assert life.ageing_rate == pytest.approx(0.68957, abs=5e-6)
    assert life.life_hours == pytest.approx(100_000 / 0.68957, rel=1e-5)
    assert life.warnings == ()


def test_a_log_counts_damage_not_mean_stress():
    durations = logged_durations([0, 1, 2, 5])
    assert list(durations) == [1, 1, 3, 1]
    life = mission_life(preset("apc"), Stress(70), durations, temperature_c=[80, 80, 60, 70])
    assert life.ageing_rate == pytest.approx((2 + 2 + 1.5 + 1) / 6)


def test_a_profile_without_damage_has_no_limit():
    life = mission_life(preset("lifasa"), Stress(None, 400), [1], voltage_v=0)
    assert life.to_dict()["life_ratio"] is None
    assert "no damage" in life.warnings[-1]


def test_zero_failure_tests():
    assert units_needed(0.9, 0.8) == 16
    assert units_needed(0.5, 0.75) == 2  # exactly 2, which rounding must not make 3
    assert units_needed(0.9, 0.9, lives_tested=2, beta=2) == 6
    assert units_needed(0.9, 0.9, lives_tested=2) == 22
    assert reliability_shown(16, 0.8) > 0.9 > reliability_shown(15, 0.8)
    shown = life_shown_hours(1000, 10, units=20, reliability=0.99, confidence=0.9, beta=2)
    borderline = Weibull(shown / (-math.log(0.99)) ** 0.5, 2)
    assert borderline.reliability(10_000) ** 20 == pytest.approx(0.1)


def test_lifasa():
    ratio = preset("lifasa").life_ratio(Stress(None, 500), Stress(None, 400))
    assert ratio == pytest.approx(7.4506, abs=5e-5)
    assert 1500 * ratio == pytest.approx(11_176, abs=0.5)
    assert 160_000 / ratio == pytest.approx(21_475, abs=0.5)


@pytest.mark.parametrize(
    ("rated_v", "volts", "celsius", "count", "eta", "inverse_hazard", "failed_pct"),
    [
        (440, 277, 60, 24, 28_371_435, 15_637_178, 0.70),
        (535, 480, 60, 18, 1_667_241, 223_710, 38.71),
        (440, 277, 50, 24, 56_742_870, 47_403_061, 0.23),
        (535, 535 * 277 / 440, 70, 18, 14_185_717, 6_877_794, 1.58),
    ],
)
def test_apc_banks(rated_v, volts, celsius, count, eta, inverse_hazard, failed_pct):
    life = bank_life(Stress(70, rated_v), 350_000, Stress(celsius, volts), count, 175_200)
    assert life.characteristic_life_hours == pytest.approx(eta, abs=0.5)
    assert life.inverse_hazard_hours == pytest.approx(inverse_hazard, abs=0.5)
    assert 100 * life.failure_probability == pytest.approx(failed_pct, abs=0.005)
    assert life.mean_life_hours == pytest.approx(eta * count ** (-1 / 1.6) * 0.896574, rel=1e-5)
    assert life.warnings == ()


def test_apc_rules():
    assert voltage_factor(8, 1, 0.7) == pytest.approx(17.3, abs=0.05)
    assert [check.passed for check in design_checks(440, 308)] == [True, None, None, None]
    extras = {"film_um": 8, "peak_voltage_v": 900, "pulse_current_a": 50}
    good = design_checks(535, 337, **extras, rated_pulse_current_a=50)
    bad = design_checks(480, 400, **extras, rated_pulse_current_a=49)
    assert [check.passed for check in good + bad] == 4 * [True] + 4 * [False]


def test_nasa_examples():
    assert 3.7e-4 / voltage_factor(9.8, 100, 50) == pytest.approx(4.15e-7, abs=5e-10)
    years = 0.1 / 4e-7 / HOURS_PER_YEAR
    assert years == pytest.approx(28.54, abs=0.005)
    assert years * voltage_factor(9.8, 50, 30) == pytest.approx(4261, abs=0.5)
    assert exponent_from_lives(2120 / 103, 1.25) == pytest.approx(13.55, abs=0.005)
    useful = Weibull(2120 * voltage_factor(13.5, 100, 30), 15).useful_life_hours()
    assert useful / HOURS_PER_YEAR == pytest.approx(2.04e6, abs=5e3)
    assert exponent_from_lives(5, 1.4) == pytest.approx(4.783, abs=5e-4)
    assert [voltage_factor(n, 0.6, 0.5) for n in (6.3, 8.6)] == pytest.approx(
        [3.154, 4.797], abs=5e-4
    )


@pytest.mark.parametrize(
    ("lot", "beta", "rate", "years"),
    [(68, 8.8, 2.2e-4, 14), (73, 4.2, 1.4e-4, 6300), (76, 6.4, 1e-4, 940)],
)
def test_nasa_lots(lot, beta, rate, years):
    ratio = preset(f"nasa-lot{lot}").life_ratio(Stress(125, 120), Stress(65, 30))
    # The lot's rate gives its mean life, not η.
    eta_hours = 0.1 / rate * ratio / Weibull(1, beta).mean_life_hours()
    useful = Weibull(eta_hours, beta).useful_life_hours() / HOURS_PER_YEAR
    assert float(f"{useful:.2g}") == years


@pytest.mark.parametrize(
    ("model", "stress", "words"),
    [
        (preset("apc", 440), Stress(45, 300), "45 °C is below"),
        (preset("apc", 440), Stress(60, 200), "ends at 220 V"),
        (preset("kemet-f862"), Stress(85, 400, 85), "400 V is above"),
        (preset("kemet-f862"), Stress(85, 240, 0.85), "fraction"),
        (preset("gallay"), Stress(358, 240), "kelvin"),
        (preset("lifasa"), Stress(40, 240), "temperature is ignored"),
        (AccelerationModel({"n": -2}), THB, "negative"),
    ],
)
def test_models_warn(model, stress, words):
    assert words in " ".join(model.warnings(THB, stress))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: preset("kemet"), "choose from kemet-f862"),
        (lambda: preset("gallay-exponential"), "rated voltage"),
        (lambda: AccelerationModel({"n": 7, "gamma_per_v": 0.01}), "both describe voltage"),
        (lambda: preset("kemet-f862").life_ratio(THB, Stress(25, 230)), "add the humidity"),
        (lambda: preset("kemet-f862").life_ratio(Stress(25, 230), THB), "add the humidity"),
        (lambda: Stress(85, 240, 185), "185 %RH is impossible"),
        (lambda: units_needed(90, 0.9), "fraction"),
        (lambda: units_needed(0.9, 0.9, lives_tested=0.5), "beta"),
        (lambda: Weibull(100, 2).reliability(-1), "zero or more"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(LifeError, match=words):
        call()
