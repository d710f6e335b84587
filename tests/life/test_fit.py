"""Fixed parameters, the other laws, step stress and extrapolated times."""

import json
import math

import numpy as np
import pytest
from scipy import optimize, stats

from bench.life.analysis import analyse_life
from bench.life.bounds import Bounds
from bench.life.data import Step, life_data
from bench.life.errors import LifeError
from bench.life.extrapolated import split_draws
from bench.life.fit import fit_life
from bench.life.stress import Stress
from benchmarks.life_coverage import STEPS_C, campaigns
from tests.life.cases import USE, A, B, C, cells, one_cell, published, triple

HALT = cells(A, B, C)


@pytest.mark.parametrize("names", ["beta", "n", "b0", "ea_ev n", "beta b0 ea_ev n"])
def test_fixing_a_parameter_at_its_estimate_changes_no_estimate(names):
    free = fit_life(HALT)
    fixed = {name: free.parameters[name] for name in names.split()}
    assert fit_life(HALT, fixed=fixed).parameters == pytest.approx(free.parameters, 1e-6)
    found = analyse_life(HALT, USE, fixed=fixed)
    assert found.use.b1_hours.estimate == pytest.approx(4288.35, 1e-5)
    assert found.use.b1_hours.lower > analyse_life(HALT, USE).use.b1_hours.lower


def test_a_fixed_shape_has_its_closed_form():
    data = one_cell("600+ 600+ 800+ 900")
    for beta in (0.5, 3, 40):
        eta = (data.hours**beta).sum() ** (1 / beta)
        assert fit_life(data, fixed={"beta": beta}).parameters["b0"] == pytest.approx(math.log(eta))


def test_a_fixed_coefficient_carries_one_cell_to_use():
    found = analyse_life(cells(A), Stress(95, 360), fixed={"n": 3, "doublings_per_10k": 1})
    assert triple(found.use.life_ratio) == pytest.approx((16, 16, 16))
    assert found.use.b1_hours.lower == pytest.approx(
        16 * analyse_life(cells(A)).use.b1_hours.lower, 1e-4
    )


def test_laws_linear_in_temperature_and_voltage_match_the_published_fit():
    fit = fit_life(published("glass_capacitors"), terms=["doublings_per_10k", "gamma_per_v"])
    per_kelvin = fit.parameters["doublings_per_10k"] * math.log(2) / 10
    found = (fit.parameters["b0"], per_kelvin, fit.parameters["gamma_per_v"], 1 / fit.shape)
    assert found == pytest.approx((13.40701688, 0.02890466, 0.00591082, 0.3638092), 1e-6)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"terms": ["m"]}, "needs each unit's humidity"),
        ({"terms": ["k"]}, "no term 'k'"),
        ({"fixed": {"sigma": 1}}, "no 'sigma'"),
        ({"fixed": {"beta": 0}}, "above zero"),
        ({"distribution": "normal"}, "weibull or lognormal"),
        ({"bounds": "exact"}, "corrected, profile, wald"),
        ({"confidence": 90}, "fraction"),
        ({"use": Stress(70)}, "add the voltage"),
        ({"at_hours": 10}, "give the use stress"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(LifeError, match=words):
        analyse_life(HALT, **options)


def test_steps_at_one_stress_are_constant_stress_and_time_at_zero_volts_is_free():
    stresses = [Stress.from_array(values) for values in HALT.step_stresses[:, 0]]
    paused = [[Step(30, s), Step(7, Stress(20, 0)), Step(1, s)] for s in stresses]
    stepped = analyse_life(life_data(HALT.hours + 7, histories=paused), USE, curves=True)
    plain = analyse_life(HALT, USE)
    assert stepped.log_likelihood == pytest.approx(plain.log_likelihood)
    assert triple(stepped.use.b1_hours) == pytest.approx(triple(plain.use.b1_hours), 1e-3)
    assert [p.value for p in stepped.cells[0].points] == pytest.approx([131, 170, 204, 239])


def test_step_stress_maximises_the_likelihood_written_out_plainly():
    data = next(campaigns("20-stepped-10", 1))
    volts = data.step_stresses[:, 0, 1]

    def negative_log_likelihood(p):
        beta, log_eta, ea, n = p
        heat = ea / 8.617333262e-5 * (1 / (np.array(STEPS_C) + 273.15) - 1 / 378.15)
        etas = np.exp(log_eta + heat - n * np.log(volts / 110)[:, None])
        spans = np.clip(data.hours[:, None] - [0, 100, 200, 300], 0, [100, 100, 100, np.inf])
        damage, now = (spans / etas).sum(axis=1), etas[range(20), (spans > 0).sum(axis=1) - 1]
        return (damage**beta - data.failed * np.log(beta * damage ** (beta - 1) / now)).sum()

    best = optimize.minimize(
        negative_log_likelihood, [4, 5.5, 0.4, 7], method="Nelder-Mead", tol=1e-7
    )
    fit = fit_life(data)
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-6)
    found = [fit.parameters[name] for name in ("beta", "ea_ev", "n")]
    assert found == pytest.approx(best.x[[0, 2, 3]], 1e-4)


@pytest.mark.parametrize("distribution", ["weibull", "lognormal"])
def test_derivatives_of_every_kind_of_row(distribution):
    steps = [Step(100, Stress(85, 100)), Step(100, Stress(105, 110)), Step(100, Stress(125, 100))]
    data = life_data(
        [90, 150, 180, 230, 260, 300, 120, 250],
        [1, 1, 1, 1, 1, 0, 1, 1],
        last_good_hours=[np.nan] * 6 + [0, 170],
        log_sd=[0, 0, 0.1, 0, 0.1, 0, 0, 0],
        histories=8 * [steps],
    )
    fit = fit_life(data, distribution, fixed={"ea_ev": 0.3, "n": 5})
    theta = fit.top.theta + 0.1
    point = fit.likelihood.at(theta)
    for axis, nudge in enumerate(1e-5 * np.eye(4)):
        up, down = fit.likelihood.at(theta + nudge), fit.likelihood.at(theta - nudge)
        assert (up.value - down.value) / 2e-5 == pytest.approx(point.gradient[axis], abs=1e-6)
        assert (down.gradient - up.gradient) / 2e-5 == pytest.approx(
            point.information[axis], abs=1e-5
        )


def test_a_degenerate_step_stress_takes_bounded_work():
    steps = [
        [Step(50, Stress(c, v)), Step(100, Stress(c + 20, v)), Step(1, Stress(145, v))]
        for c, v in ((125, 100), (125, 100), (85, 120))
    ]
    last_good = [56, np.nan, np.nan]
    data = life_data([123, 129, 276], [1, 0, 0], last_good_hours=last_good, histories=steps)
    fit = fit_life(data, "lognormal", fixed={"sigma": 2})
    assert Bounds(fit).life_hours(0.01, Stress(65, 30)).estimate is None
    assert fit.likelihood.evaluations < 2000


def test_own_errors_are_taken_out_of_the_scatter_not_added_to_it():
    hours = np.exp(7 + 0.5 * stats.norm.ppf((np.arange(40) + 0.5) / 40))
    plain, blurred = (fit_life(life_data(hours, log_sd=sd), "lognormal") for sd in (0, 0.3))
    assert blurred.shape**2 == pytest.approx(plain.shape**2 - 0.3**2, 1e-5)
    medians = [triple(Bounds(fit).life_hours(0.5, Stress())) for fit in (plain, blurred)]
    assert medians[1] == pytest.approx(medians[0], 1e-3)


def test_a_shared_error_widens_the_bounds_by_its_size():
    plain, shared = (analyse_life(cells(A, shared_log_sd=sd)) for sd in (0, 0.5))
    below = [math.log(a.use.b1_hours.estimate / a.use.b1_hours.lower) for a in (plain, shared)]
    assert below[1] == pytest.approx(math.hypot(below[0], 1.644854 * 0.5), 1e-4)
    assert shared.extrapolated == 4
    assert all(point.extrapolated for point in shared.cells[0].points)
    assert "4 of 4 failure times are extrapolated" in " ".join(shared.warnings)


def test_a_crossing_that_was_seen_has_an_error_but_no_mark():
    found = analyse_life(cells(A, log_sd=0.05, extrapolated=[0, 0, 0, 1]), bounds="wald")
    assert [point.extrapolated for point in found.cells[0].points] == [False, False, False, True]


def test_an_error_larger_than_the_scatter_must_be_shared():
    plain, vague = (analyse_life(cells(A, B, C, log_sd=sd), USE) for sd in (0, 1.5))
    assert vague.use.b1_hours.lower < plain.use.b1_hours.lower / 100


def test_draws_split_into_own_and_shared_error():
    rng = np.random.default_rng(0)
    logs = np.log([500, 700, 900]) + rng.normal(0, 0.3, (8000, 1)) + rng.normal(0, 0.1, (8000, 3))
    hours, own, shared = split_draws(np.exp(logs))
    assert hours == pytest.approx([500, 700, 900], 0.02)
    assert [*own, *shared] == pytest.approx(3 * [0.1] + 3 * [0.3], 0.05)


def test_the_analysis_is_repeatable_and_ready_to_plot():
    first, second = (analyse_life(HALT, USE, at_hours=5000, curves=True) for _ in range(2))
    assert first == second
    assert json.loads(json.dumps(first.to_dict(), allow_nan=False)) == first.to_dict()
    curve = first.life_against_stress["voltage_v"]
    assert (curve[0].stress, curve[-1].stress) == (USE, Stress(70, 720))
    assert triple(curve[0].b1_hours) == pytest.approx(triple(first.use.useful_life_hours))
    assert first.use.test_stress == Stress(105, 720)


def test_plotting_positions_allow_for_survivors():
    points = analyse_life(one_cell("5100 9500+ 15000 22000+ 40000")).cells[0].points
    ranks = np.array([1, 2.25, 4.125])
    assert [point.probability for point in points] == pytest.approx((ranks - 0.3) / 5.4)


@pytest.mark.parametrize(
    ("data", "use", "words"),
    [
        (cells((85, 720, A[2]), (105, 720, B[2])), None, "Ea is negative"),
        (HALT, Stress(25, 100), "Far extrapolation"),
        (HALT, Stress(70, 450, 60), "no humidity term"),
        (cells(A, C), Stress(70, 600), "no temperature term"),
        (cells(A, B, C, (85, 600, "131 150 170 190")), None, "Lack of fit"),
        (cells(A, B, (105, 600, "2 30 400 3000 9000")), None, "Unequal shapes"),
        (cells(A, B, C, extrapolated=True), None, "bounds omit"),
        (
            life_data(np.exp(stats.norm.ppf(np.arange(1, 80) / 80))),
            None,
            "lognormal distribution fits",
        ),
    ],
)
def test_warnings(data, use, words):
    assert words in " ".join(analyse_life(data, use, bounds="wald").warnings)
