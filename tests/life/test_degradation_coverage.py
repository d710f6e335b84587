"""The quick form of benchmarks/forecast_coverage.py."""

import numpy as np
import pytest

from benchmarks.forecast_coverage import (
    IN_THE_FITTER,
    NOT_IN_THE_FITTER,
    SHAPES,
    coverage,
    holds,
    make_lot,
)

THB = SHAPES["smoothstep with creep"]


@pytest.mark.parametrize("shapes", [IN_THE_FITTER, NOT_IN_THE_FITTER], ids=["known", "unknown"])
def test_intervals_cover_and_narrow(shapes):
    scores = np.array([coverage(shape, 4, seed, 4) for seed, shape in enumerate(shapes.values())])
    assert (scores[..., :2].mean(axis=0) >= 0.85).all()
    assert (np.diff(scores[..., 2], axis=1) < 0).all()


def test_good_thb_parts_are_never_condemned_and_the_forecast_settles():
    lot = make_lot(THB, 6, np.random.default_rng(3), rise_pct=0.2)
    assert lot.true_change_pct.min() > -10
    assert lot.forecast(750, "nasa").outlook == "likely to fail"
    results = {hours: lot.forecast(hours) for hours in range(100, 1001, 100)}
    assert not any("fail" in result.outlook for result in results.values())
    assert (results[900].outlook, results[1000].outlook) == ("likely to pass", "passed")
    for hours, tolerance_pct in ((800, 0.4), (1000, 0.08)):
        changes = [unit.change_pct_at for unit in results[hours].units]
        assert [c.estimate for c in changes] == pytest.approx(
            lot.true_change_pct, abs=tolerance_pct
        )
        assert np.mean(list(map(holds, changes, lot.true_change_pct))) >= 0.85


def test_bad_thb_parts_are_never_passed():
    lot = make_lot(THB, 25, np.random.default_rng(4))
    assert lot.forecast(240, "nasa").outlook == "likely to pass"
    outlooks = [lot.forecast(hours).outlook for hours in range(50, 601, 50)]
    assert not any("pass" in outlook for outlook in outlooks)
    assert outlooks[-1] == "failed"


@pytest.mark.parametrize("loss_pct", [1, 5, 30])
def test_halt_failure_times_are_unbiased_and_within_their_errors(loss_pct):
    rng = np.random.default_rng(loss_pct)
    errors, sds = [], []
    for _ in range(6):
        lot = make_lot(SHAPES["linear"], loss_pct, rng, units=5)
        times = [unit.failure_time for unit in lot.forecast(1000).units]
        errors += list(np.log([time.hours for time in times] / lot.true_hours_to_limit))
        sds += [time.log_sd for time in times]
    assert abs(np.median(errors)) < 0.01
    assert np.mean(np.abs(errors) < 2 * np.array(sds)) >= 0.85
