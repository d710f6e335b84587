"""Capacitance loss, breakdown voltage, absorption and Schottky emission."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

from bench.life.breakdown import fit_breakdown
from bench.life.dielectric import (
    absorbed_charge_c,
    dissipation_factor,
    fit_absorption,
    fit_schottky,
)
from bench.life.errors import CannotFit
from bench.life.loss import fit_loss
from bench.life.stress import Stress
from tests.life.cases import triple

MATRIX = [
    (*climate, volts)
    for climate, volts in itertools.product([(40, 93), (60, 85), (85, 85)], [220, 264, 310])
]
THB, HOME = Stress(85, 240, 85), Stress(25, 230, 65)


def kemet_fit(matrix, units, rng=None, cell_sd=0.0, **options):
    celsius, pct, volts = np.repeat(matrix, units, axis=0).T
    heat = 0.6 / 8.617333262e-5 * (1 / 358.15 - 1 / (celsius + 273.15))
    loss = 4 * (pct / 85) ** 2.66 * np.exp(heat + 0.011 * (volts - 240))
    if rng:
        loss *= rng.normal(1, 0.15, len(loss)) * rng.lognormal(0, cell_sd, len(matrix)).repeat(
            units
        )
    stresses = {"temperature_c": celsius, "voltage_v": volts, "humidity_pct": pct}
    return fit_loss(-loss, 1000, **stresses, reference=THB, use=HOME, **options)


@pytest.mark.parametrize("fixed", [{}, {"m": 2.66}])
def test_loss_gives_back_kemets_constants(fixed):
    fit = kemet_fit(MATRIX, 1, fixed=fixed)
    found = {term: each.estimate for term, each in fit.parameters.items()}
    assert found == pytest.approx({"ea_ev": 0.6, "gamma_per_v": 0.011, "m": 2.66})
    assert fit.life_ratio.estimate == pytest.approx(113.96, abs=0.005)
    assert fit.hours_to_limit.estimate == pytest.approx(2500 * 113.96, 1e-4)
    assert fit.cells[-1].acceleration == pytest.approx(2.15977, 1e-5)


@pytest.mark.parametrize(
    ("matrix", "cell_sd"), [(MATRIX, 0.2), ([MATRIX[i] for i in (0, 3, 6, 8)], 0)]
)
def test_loss_bounds_cover(matrix, cell_sd):
    rng = np.random.default_rng(1)
    ratios = [kemet_fit(matrix, 5, rng, cell_sd).life_ratio for _ in range(300)]
    assert 0.857 <= np.mean([each.lower < 113.96 < each.upper for each in ratios]) <= 0.943


def test_a_cell_that_gained_is_named():
    with pytest.raises(CannotFit, match="cell at 40 °C has lost no capacitance"):
        fit_loss([0.1, -0.05, -3, -4], 1000, temperature_c=[40, 40, 85, 85])
    fit = fit_loss([0.1, -0.5, -3, -4], 1000, temperature_c=[40, 40, 85, 85])
    assert fit.cells[0].loss_pct_per_1000h == pytest.approx(0.2)


def test_breakdown_agrees_with_scipy_under_censoring():
    volts = np.minimum(2200 * np.random.default_rng(2).weibull(25, 20), 2230)
    fit = fit_breakdown(-volts, volts < 2230)
    censored = stats.CensoredData.right_censored(volts, volts == 2230)
    beta, _, scale = stats.weibull_min.fit(censored, 25, floc=0, scale=2200)
    assert (fit.beta.estimate, fit.characteristic_v.estimate) == pytest.approx((beta, scale), 1e-4)
    assert fit.breakdowns == len(fit.points) < 20
    assert fit.v1_v.lower < fit.v1_v.estimate < fit.v10_v.estimate


def test_breakdown_messages_speak_of_voltage():
    with pytest.raises(CannotFit, match=r"0 of 3 units broke down.*ramp higher"):
        fit_breakdown([3000] * 3, False)
    with pytest.raises(CannotFit, match="unit 2: the voltage"):
        fit_breakdown([3000, 0, 2000])
    assert fit_breakdown([3000] * 3, False, beta=20).characteristic_v.lower == pytest.approx(
        3000, 1e-3
    )


@pytest.mark.parametrize(
    ("m", "charge_per_a"), [(1.0, math.log(1e4)), (1.12, (1e4**-0.12 - 1) / -0.12)]
)
def test_absorption(m, charge_per_a):
    assert absorbed_charge_c(2e-5, m) == pytest.approx(2e-5 * charge_per_a)
    seconds = np.geomspace(1, 1000, 12)
    fit = fit_absorption(seconds, -2e-5 * seconds**-m, 50)
    assert (fit.i0_a.estimate, fit.m.estimate) == pytest.approx((2e-5, m))
    assert fit.capacitance_f.estimate == pytest.approx(2e-5 * charge_per_a / 50)
    assert fit.warnings == ()


def test_absorption_bounds_cover():
    rng, seconds = np.random.default_rng(3), np.geomspace(10, 1000, 8)
    currents = 2e-5 * seconds**-1.12 * rng.lognormal(0, 0.1, (300, 8))
    charges = [fit_absorption(seconds, each, 50).charge_c for each in currents]
    truth = absorbed_charge_c(2e-5, 1.12)
    assert 0.857 <= np.mean([each.lower < truth < each.upper for each in charges]) <= 0.943


def test_schottky_matches_a_plain_regression():
    volts, amps = np.array([10, 20, 40, 60, 80]), np.array([1.1, 2.2, 5.9, 14, 26]) * 1e-9
    line = stats.linregress(volts**0.5, np.log(amps))
    half = stats.t.ppf(0.95, 3) * line.stderr
    fit = fit_schottky(volts, amps)
    assert triple(fit.slope_per_sqrt_v) == pytest.approx(line.slope + np.array([0, -half, half]))
    assert (fit.i0_a.estimate, fit.r_squared) == pytest.approx(
        (math.exp(line.intercept), line.rvalue**2)
    )


def test_currents_in_the_noise_are_refused_and_odd_ones_questioned():
    with pytest.raises(CannotFit, match="point 4"):
        fit_absorption([1, 10, 100, 1000], [1e-6, 1e-7, 1e-8, -1e-10], 50)
    with pytest.raises(CannotFit, match="three or more"):
        fit_schottky([10, 10, 20], [1, 1, 2])
    assert "not absorption" in fit_absorption([1, 10, 100], [1, 2, 4], 50).warnings[0]


def test_dissipation_factor_at_both_ends():
    assert dissipation_factor(1e-6, 1e5, series_ohm=0.02) == pytest.approx(0.012566, 1e-4)
    assert dissipation_factor(1e-6, 0.01, parallel_ohm=1e10) == pytest.approx(0.0015915, 1e-4)
