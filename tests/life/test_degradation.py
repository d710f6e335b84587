import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bench.life.degradation import MODELS, Interval, Limit, Path, forecast_group
from bench.life.errors import LifeError

HOURS = np.arange(0.0, 1001, 25)
LOSS = Limit(-10)


def lot(*changes_pct, hours=HOURS, noise_pct=0.02):
    rng = np.random.default_rng(1)
    return [
        Path(f"U{n}", hours, 100 + change + rng.normal(0, noise_pct, hours.size))
        for n, change in enumerate(changes_pct)
    ]


def test_a_straight_path_gives_its_rate_life_and_change():
    result = forecast_group(lot(-0.004 * HOURS, -0.005 * HOURS), LOSS, 1500)
    unit = result.units[0]
    assert unit.trend_pct_per_hour == pytest.approx(-0.004, rel=0.02)
    assert unit.hours_to_limit.estimate == pytest.approx(2500, rel=0.02)
    assert unit.change_pct_at.estimate == pytest.approx(-6, abs=0.1)
    assert unit.change_pct_at.lower < -6 < unit.change_pct_at.upper
    assert unit.failure_time.extrapolated
    assert unit.failure_time.shared_log_sd > unit.failure_time.log_sd > 0
    assert result.shape_weights["linear"] > 0.5
    assert (unit.band.hours[0], unit.band.hours[-1]) == (0, pytest.approx(1500))
    assert unit.band.lower[-1] == pytest.approx(unit.change_pct_at.lower)


@pytest.mark.parametrize(("limit", "sign"), [(Limit(110, False), 1), (Limit(90, False), -1)])
def test_levels_rise_or_fall(limit, sign):
    unit = forecast_group(lot(sign * 0.2 * np.sqrt(HOURS)), limit, 1600).units[0]
    assert unit.hours_to_limit.estimate == pytest.approx(2500, rel=0.03)
    assert unit.value_at.lower < 100 + sign * 8 < unit.value_at.upper


def test_an_early_rise_does_not_bend_the_trend():
    rise = -0.8 * np.expm1(-HOURS / 70)
    for unit in forecast_group(lot(*[rise - 0.003 * HOURS] * 5), LOSS).units:
        assert unit.hours_to_limit.estimate == pytest.approx(3600, rel=0.1)


def test_a_flat_start_is_too_early_and_leaves_bounds_open():
    result = forecast_group(lot(0, 0, 0, hours=HOURS[:11]), LOSS, 1000)
    unit = result.units[0]
    assert result.too_early
    assert unit.too_early
    assert (unit.hours_to_limit.estimate, unit.hours_to_limit.upper) == (None, None)
    assert unit.hours_to_limit.lower > 250
    assert unit.change_pct_at.lower is None


def test_a_crossing_is_read_from_the_data():
    result = forecast_group(lot(-HOURS / 51, -HOURS / 500, noise_pct=0), LOSS, 1000)
    assert result.units[0].crossed == Interval(pytest.approx(510), 500, 525)
    assert not result.units[0].failure_time.extrapolated
    assert (result.outlook, result.pass_probability) == ("failed", 0)


def test_allowed_failures_count():
    paths = lot(-HOURS / 51, -HOURS / 900, -HOURS / 800)
    assert forecast_group(paths, LOSS, 1000, allowed_failures=1).outlook == "passed"
    assert forecast_group(paths, LOSS, 1100, allowed_failures=1).outlook == "likely to pass"


def test_a_reading_exactly_at_the_limit_passes():
    path = Path("A", [0, 500, 1000], [470e-9, 450e-9, 423e-9])
    assert forecast_group([path], LOSS).outlook == "passed"


def test_a_lone_spike_is_reported_and_fails_nothing():
    result = forecast_group(lot(-0.004 * HOURS - 50 * (HOURS == 300)), LOSS)
    assert result.units[0].hours_to_limit.estimate == pytest.approx(2500, rel=0.02)
    assert "300 h" in result.warnings[0]


def test_units_with_gaps_or_no_readings_stay_in_the_result():
    whole, other, third = lot(*[-0.004 * HOURS] * 3)
    paths = [whole, third, Path("short", HOURS[:20:2], other.values[:20:2]), Path("new", [], [])]
    units = forecast_group(paths, LOSS, 1000).units
    assert units[2].change_pct_at.estimate == pytest.approx(-4, abs=0.2)
    assert (units[3].unit, units[3].too_early) == ("new", True)


def test_a_long_log_is_averaged():
    hours = np.linspace(0, 1000, 20_000)
    unit = forecast_group(lot(-0.004 * hours, hours=hours), LOSS).units[0]
    assert unit.hours_to_limit.estimate == pytest.approx(2500, rel=0.02)


def test_a_noisy_unit_borrows_from_its_group():
    paths = lot(*[-0.002 * HOURS[:9]] * 20, hours=HOURS[:9], noise_pct=0.1)
    together = [u.trend_pct_per_hour for u in forecast_group(paths, LOSS).units]
    alone = [forecast_group([path], LOSS).units[0].trend_pct_per_hour for path in paths]
    assert np.abs(np.add(together, 0.002)).mean() < 0.8 * np.abs(np.add(alone, 0.002)).mean()


def test_the_order_of_units_changes_nothing():
    paths = lot(-0.004 * HOURS, -0.005 * HOURS, -0.006 * HOURS)
    backwards = forecast_group(paths[::-1], LOSS, 2000).units
    assert forecast_group(paths, LOSS, 2000).units == backwards[::-1]


def test_nasa_takes_a_tenth_over_the_rate_or_the_crossing():
    units = forecast_group(
        lot(-4e-5 * HOURS, -(HOURS**2) / 25_000 - 1e-6 * HOURS, noise_pct=0), LOSS, model="nasa"
    ).units
    assert units[0].hours_to_limit.estimate / 8760 == pytest.approx(28.54, abs=0.005)
    assert units[1].hours_to_limit.estimate == pytest.approx(500, abs=0.1)


def test_gallays_path_reaches_the_papers_limit():
    path = Path("A", HOURS, np.exp(-((HOURS / 120_000) ** 1.2)))
    unit = forecast_group([path], LOSS, model="gallay").units[0]
    assert unit.hours_to_limit.estimate == pytest.approx(18_397, abs=1)


@pytest.mark.parametrize(
    ("path", "options", "message"),
    [
        (Path("A", [0, 1], [0, 1]), {}, "starts at 0"),
        (Path("A", [0, 1], [1]), {}, "one value for each"),
        (Path("A", [0, 1], [1, np.nan]), {}, "finite"),
        (Path("A", [0], [1]), {"confidence": 90}, "confidence"),
        (Path("A", [0], [1]), {"model": "cubic"}, "not known"),
        (Path("A", [0], [1]), {"at_hours": -5}, "above 0"),
    ],
)
def test_bad_input_is_named(path, options, message):
    with pytest.raises(LifeError, match=message):
        forecast_group([path], LOSS, **options)


_POINTS = st.tuples(
    st.sampled_from([0, 0.01, 1, 24, 48, 100, 168, 500, 999.9, 1000, 1e5]),
    st.sampled_from([100, 100, 99.99, 99, 95, 90, 50, 101, 1e-3, 1e9, -5]),
)


@settings(derandomize=True, max_examples=120, deadline=None)
@given(
    st.lists(st.lists(_POINTS, max_size=14), max_size=5),
    st.sampled_from([LOSS, Limit(200), Limit(90, False), Limit(100, False)]),
    st.sampled_from([None, 0.5, 1000, 1e9]),
    st.sampled_from(["auto"] * 5 + [model for model in MODELS if model != "gallay"]),
)
def test_any_readings_give_ordered_finite_figures(points, limit, at_hours, model):
    paths = [Path(str(n), [h for h, _ in p], [v for _, v in p]) for n, p in enumerate(points)]
    result = forecast_group(paths, limit, at_hours, model=model).to_dict()
    assert json.loads(json.dumps(result, allow_nan=False)) == result
    for unit in result["units"]:
        for name in ("hours_to_limit", "change_pct_at", "value_at"):
            figures = [unit[name][side] for side in ("lower", "estimate", "upper")]
            figures = [figure for figure in figures if figure is not None]
            assert figures == sorted(figures)
