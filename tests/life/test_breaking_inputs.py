"""Inputs on which life fitters are known to go wrong."""

import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bench.life.analysis import analyse_life
from bench.life.bounds import Bounds
from bench.life.data import life_data
from bench.life.errors import CannotFit
from bench.life.fit import fit_life
from bench.life.stress import Stress
from tests.life.cases import USE, A, B, C, cells, one_cell, triple

NEEDS_CENTRING = (
    (105, 720, "100.47 58.66 118.44 57.01 54.03"),
    (85, 720, "204.77 194.51 159.01 204.48 228.1"),
    (105, 600, "227.99 400+ 365.28 328.55 375.96"),
)
NO_FAILURE_IN_C = cells(A, B, (105, 600, "250+ " * 4))


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ((A, B, C), (5.15722, 0.422779, 7.129654, -60.89305)),
        (NEEDS_CENTRING, (4.9399, 0.45413, 7.6057, -72.24867)),
        ((A, B, C, (85, 600, "500+ " * 4)), (5.4005, 0.441946, 7.311476, -61.32472)),
    ],
)
def test_ordinary_fits(given, expected):
    found = analyse_life(cells(*given))
    assert (found.beta, found.ea_ev, found.n, found.log_likelihood) == pytest.approx(expected, 2e-5)
    assert found.m is None
    assert found.warnings == ()


def test_b1_in_use():
    assert analyse_life(cells(A, B, C), USE).use.b1_hours.estimate == pytest.approx(4288.35, 2e-6)


def test_a_cell_without_failures_leaves_only_a_lower_bound():
    plain = analyse_life(NO_FAILURE_IN_C, USE, bounds="profile")
    assert triple(plain.use.b1_hours) == (None, pytest.approx(2407, abs=0.5), None)
    found = analyse_life(NO_FAILURE_IN_C, USE, at_hours=2000)
    assert found.n is None
    assert "n has no finite estimate, because no unit failed at 105 °C, 600 V" in found.warnings[0]
    assert found.use.b1_hours.lower < 2407
    assert found.parameters["n"].lower > 5
    assert found.parameters["n"].upper is None
    assert triple(found.use.failure_probability)[:2] == (None, 0)
    without = analyse_life(cells(A, B), bounds="profile").parameters["ea_ev"]
    assert triple(plain.parameters["ea_ev"]) == pytest.approx(triple(without), 1e-4)
    assert found.parameters["ea_ev"].lower < without.lower


def test_confounded_stresses_name_the_missing_cell():
    with pytest.raises(CannotFit, match=r"temperature and voltage change together.*105 °C, 720 V"):
        fit_life(cells(B, C))
    assert fit_life(cells(B, C), fixed={"ea_ev": 0.42}).parameters["n"] > 0


def test_measuring_noise_is_neither_a_term_nor_a_cure_for_confounding():
    noise = np.random.default_rng(0).normal(0, 0.2, (2, 8))
    hours = cells(B, C).hours
    hot, volts = np.repeat([85, 105], 4) + noise[0], np.repeat([720, 600], 4) + noise[1]
    with pytest.raises(CannotFit, match="change together"):
        fit_life(life_data(hours, temperature_c=hot, voltage_v=volts))
    fit = fit_life(life_data(hours, temperature_c=85 + noise[0], voltage_v=volts))
    assert fit.terms == ("n",)


@pytest.mark.parametrize("distribution", ["weibull", "lognormal"])
@pytest.mark.parametrize(
    "data",
    [
        one_cell("600+ 600+ 800+ 900"),
        one_cell("500 " * 5),
        one_cell("500"),
        cells((105, 720, "60"), (85, 720, "170"), (105, 600, "300")),
        one_cell("500 500 500", last_good_hours=168),
        one_cell("500 500+ 500+", last_good_hours=[0, np.nan, np.nan]),
    ],
)
def test_no_scatter_asks_for_a_fixed_shape(data, distribution):
    shape = "beta" if distribution == "weibull" else "sigma"
    with pytest.raises(CannotFit, match=f"(unbounded|no maximum).*fix {shape}"):
        fit_life(data, distribution)
    assert fit_life(data, distribution, fixed={shape: 2}).shape == pytest.approx(2)


def test_one_failure_fits_with_a_warning():
    found = analyse_life(one_cell("400 " + "1000+ " * 9))
    assert (found.beta, found.b0, found.log_likelihood) == pytest.approx(
        (1.13425, 8.878906, -10.14057), 5e-6
    )
    assert "Only 1 of 10" in found.warnings[0]


def test_inspections_are_intervals():
    columns = {"hours": [168, 500, 1000, 1000], "failed": [1, 1, 1, 0], "count": [1, 6, 5, 20]}
    found = analyse_life(life_data(**columns, last_good_hours=[0, 168, 500, np.nan]))
    assert (found.beta, found.log_likelihood) == pytest.approx((1.23924, -32.80456), 5e-6)
    assert found.use.b1_hours.estimate == pytest.approx(44.34, abs=0.005)
    assert [p.probability for p in found.cells[0].points] == pytest.approx(
        [1 / 32, 7 / 32, 12 / 32]
    )


@pytest.mark.parametrize("method", ["corrected", "profile", "wald"])
def test_probability_bounds_stay_within_0_and_1(method):
    fit = fit_life(one_cell("310 640 " + "700+ " * 18))
    assert (fit.shape, fit.log_likelihood) == pytest.approx((2.2654, -19.11060), 2e-5)
    bounds = Bounds(fit, method=method)
    assert bounds.life_hours(0.1, Stress()).estimate == pytest.approx(699.87, abs=0.005)
    for hours in (1e-3, 100, 700, 1e4, 1e9):
        found = bounds.failure_probability(hours, Stress())
        assert 0 <= found.lower <= found.estimate <= found.upper <= 1


def test_no_failure_with_a_fixed_shape_gives_the_weibayes_bound():
    with pytest.raises(CannotFit, match="no unit has failed"):
        fit_life(one_cell("1000+ " * 20))
    found = analyse_life(one_cell("1000+ " * 20), fixed={"beta": 2})
    lower = 1000 * (20 / -math.log(0.05)) ** 0.5
    assert triple(found.use.characteristic_life_hours) == (None, pytest.approx(lower, 1e-4), None)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"hours": [81, 0, 95]}, "row 2: the time is zero"),
        ({"hours": [81, 95, np.nan]}, "row 3: the time is missing"),
        ({"hours": [1, 0], "names": ["A01", "A02"]}, "A02: the time"),
        ({"hours": [1, 2], "count": [1, 0.5]}, "row 2: the count"),
        ({"hours": [1, 2], "last_good_hours": [3, 1]}, "row 1: last_good_hours"),
        ({"hours": [1, 2], "temperature_c": [85, np.nan]}, "row 2: the temperature is missing"),
        ({"hours": [1, 2], "voltage_v": [1, 2, 3]}, "3 values for 2 rows"),
        ({"hours": [1, 2, 3], "voltage_v": [10, 0, 20]}, "row 2: the voltage is zero"),
        ({"hours": [1, 2], "failed": [1, 0], "log_sd": 0.1}, "row 2: an extrapolated time"),
        ({"hours": []}, "no times"),
    ],
)
def test_a_bad_row_is_named(columns, words):
    with pytest.raises(CannotFit, match=words):
        fit_life(life_data(**columns))


def test_doubtful_units_are_questioned():
    kelvin = cells(*((c + 273.15, volts, times) for c, volts, times in (A, B, C)))
    assert "kelvin" in analyse_life(kelvin).warnings[0]
    assert "fraction" in analyse_life(cells(A, B, C, humidity_pct=0.85)).warnings[0]


ROWS = st.tuples(
    st.sampled_from([0.01, 24, 48, 100, 101, 500, 1000, 1e5]),
    st.sampled_from(["exact", "exact", "survived", "inspected", "first"]),
    st.sampled_from([85, 125]),
    st.sampled_from([100, 120]),
    st.sampled_from([1, 1, 50]),
)


@settings(derandomize=True, max_examples=25, deadline=None)
@given(st.lists(ROWS, min_size=1, max_size=10), st.sampled_from(["weibull", "lognormal"]))
def test_any_small_test_gets_ordered_bounds_or_a_reason(rows, distribution):
    hours, kinds, celsius, volts, counts = map(np.array, zip(*rows, strict=True))
    data = life_data(
        hours,
        kinds != "survived",
        count=counts,
        last_good_hours=np.select([kinds == "inspected", kinds == "first"], [hours / 2, 0], np.nan),
        temperature_c=celsius,
        voltage_v=volts,
    )
    try:
        found = analyse_life(data, Stress(65, 30), distribution=distribution, at_hours=1e5)
    except CannotFit:
        return
    json.dumps(found.to_dict(), allow_nan=False)
    for each in (*found.parameters.values(), found.use.b1_hours, found.use.failure_probability):
        values = [v for v in (each.lower, each.estimate, each.upper) if v is not None]
        assert values == sorted(values)
