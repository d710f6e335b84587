"""The default bounds against exact ones, and a quick run of the coverage study."""

import numpy as np
import pytest
from scipy import stats

from bench.life.bounds import Bounds
from bench.life.diagnostics import fit_warnings
from bench.life.fit import fit_life
from bench.life.stress import Stress, covariates
from benchmarks.life_coverage import campaigns, study
from tests.life.cases import USE, A, B, C, cells, one_cell


def test_lognormal_bounds_match_the_exact_ones_of_normal_regression():
    data = cells(A, B, C)
    bounds = Bounds(fit_life(data, "lognormal"))
    x = np.column_stack([np.ones(12), covariates(("ea_ev", "n"), data.step_stresses[:, 0])])
    at_use = np.array([1, *covariates(("ea_ev", "n"), USE.as_array())])
    b, (squares,), *_ = np.linalg.lstsq(x, np.log(data.hours))
    s, unscaled = (squares / 9) ** 0.5, np.linalg.inv(x.T @ x)

    n = bounds.coefficient("n")
    half = stats.t.ppf(0.95, 9) * s * unscaled[2, 2] ** 0.5
    assert (n.upper - b[2], b[2] - n.lower) == pytest.approx((half, half), 0.03)
    sigma = bounds.shape()
    exact = np.sqrt(squares / stats.chi2.ppf([0.95, 0.05], 9))
    assert (sigma.lower, sigma.upper) == pytest.approx(exact, 0.03)
    b1, leverage = bounds.life_hours(0.01, USE), (at_use @ unscaled @ at_use) ** 0.5
    factors = stats.nct.ppf([0.95, 0.05], 9, stats.norm.ppf(0.99) / leverage) * leverage
    assert (b1.lower, b1.upper) == pytest.approx(np.exp(at_use @ b - factors * s), 0.04)


def test_a_fixed_shape_matches_the_exact_chi_squared_bounds():
    data = one_cell("62 81 95 118")
    eta = Bounds(fit_life(data, fixed={"beta": 2})).characteristic_life_hours(Stress())
    exact = np.sqrt(2 * (data.hours**2).sum() / stats.chi2.ppf([0.95, 0.05], 8))
    assert (eta.lower, eta.upper) == pytest.approx(exact, 0.002)


def test_life_and_probability_bounds_are_one_curve():
    bounds = Bounds(fit_life(cells(A, B, C)))
    b10 = bounds.life_hours(0.1, USE)
    assert bounds.failure_probability(b10.lower, USE).upper == pytest.approx(0.1, 1e-3)
    assert bounds.failure_probability(b10.upper, USE).lower == pytest.approx(0.1, 1e-3)


def test_more_confidence_gives_wider_bounds():
    fit = fit_life(cells(A, B, C))
    found = [Bounds(fit, level).shape() for level in (0.1, 0.7, 0.8, 0.9, 0.99, 0.9999)]
    assert (np.diff([each.lower for each in found]) < 0).all()
    assert (np.diff([each.upper for each in found]) > 0).all()


def test_default_bounds_cover_where_wald_bounds_do_not():
    """The limits are wider than the full study's, because there are fewer campaigns."""
    designs = ("15-exact-7", "15-two-daily-15")
    for method, holds in (("corrected", True), ("wald", False)):
        tallies = [study(name, 300 if holds else 100, method)[0]["b1"] for name in designs]
        assert (85.7 <= np.mean([each.covered_pct for each in tallies]) <= 94.3) == holds
        assert (np.mean([each.too_high_pct for each in tallies]) <= 8.1) == holds


def test_a_true_model_seldom_draws_a_warning_about_its_fit():
    warned = [" ".join(fit_warnings(fit_life(data))) for data in campaigns("32-exact-20", 60)]
    assert sum("Lack of fit" in text or "Unequal" in text for text in warned) <= 4
