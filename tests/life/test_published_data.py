"""Four published life tests, against R's survreg."""

import pytest

from bench.life.bounds import Bounds
from bench.life.diagnostics import fit_warnings
from bench.life.fit import fit_life
from bench.life.stress import Stress
from tests.life.cases import published, triple

USES = {
    "glass_capacitors": Stress(150, 150),
    "insulating_fluid": Stress(voltage_v=20_000),
    "ic_device_inspections": Stress(100),
    "circuit_board_humidity": Stress(humidity_pct=40),
}
# Shape, b0 and coefficients; their standard errors but b0's; the log-likelihood; then for B1 and
# B10 the estimate, the Wald bounds and the profile bounds.
EXPECTED = {
    ("glass_capacitors", "weibull"): (
        (2.81376, 1.922291, 0.5357059, 1.623338), (0.2181, 0.2793), -243.62847,
        (938.915, 452.5, 1948.2, 410.76, 1848.5), (2164.25, 1125.3, 4162.3, 1072.6, 4147.7),
    ),
    ("glass_capacitors", "lognormal"): (
        (0.516, 3.378573, 0.4966827, 1.727701), (0.2498, 0.3426), -243.03310,
        (1264.44, 597.22, 2677.1, 559.6, 2608.6), (2167.87, 1049.1, 4479.8, 1010.3, 4482.7),
    ),
    ("insulating_fluid", "weibull"): (
        (0.776554, 183.2246, 17.7296), (1.607,), 10.35255,
        (5.56215, 1.0748, 28.784, 0.97113, 26.989), (114.651, 27.246, 482.46, 26.263, 480.36),
    ),
    ("insulating_fluid", "lognormal"): (
        (1.53752, 168.576, 16.39083), (1.826,), 7.56812,
        (14.4801, 2.9165, 71.892, 2.6985, 68.462), (72.1804, 15.288, 340.79, 14.555, 333.61),
    ),
    ("ic_device_inspections", "weibull"): (
        (2.28478, -10.53367, 0.85579), (0.09776,), -89.93040,
        (1.28593e6, 2.784e5, 5.9397e6, 3.2435e5, 7.3525e6),
        (3.59638e6, 7.2302e5, 1.7889e7, 8.6205e5, 2.2624e7),
    ),
    ("ic_device_inspections", "lognormal"): (
        (0.516508, -10.17184, 0.8265308), (0.07319,), -88.35780,
        (1.67396e6, 5.255e5, 5.3323e6, 5.5541e5, 5.8536e6),
        (2.87151e6, 8.7315e5, 9.4435e6, 9.3762e5, 1.0531e7),
    ),
    ("circuit_board_humidity", "weibull"): (
        (1.21979, 47.81846, 9.87), (0.364,), -1141.27177,
        (2075.53, 1302.2, 3308.2, 1285.2, 3273.3), (14247.7, 9740.2, 20841, 9727.3, 20853),
    ),
    ("circuit_board_humidity", "lognormal"): (
        (0.958842, 41.84999, 8.562198), (0.3284,), -1139.61987,
        (3085.51, 2250.7, 4230, 2230.7, 4202.3), (8402.36, 6243.7, 11307, 6231.4, 11311),
    ),
}  # fmt: skip


@pytest.mark.parametrize(("name", "distribution"), EXPECTED)
def test_estimates_and_textbook_bounds(name, distribution):
    parameters, errors, log_likelihood, b1, b10 = EXPECTED[name, distribution]
    fit = fit_life(published(name), distribution)
    assert list(fit.parameters.values()) == pytest.approx(parameters, rel=1e-5)
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=1e-5)
    wald, profile = Bounds(fit, method="wald"), Bounds(fit, method="profile")
    for term, error in zip(fit.terms, errors, strict=True):
        found = wald.coefficient(term)
        assert (found.upper - found.estimate) / 1.644854 == pytest.approx(error, rel=3e-4)
    for share, expected in ((0.01, b1), (0.1, b10)):
        lives = [triple(bounds.life_hours(share, USES[name])) for bounds in (wald, profile)]
        assert lives[0] + lives[1][1:] == pytest.approx(expected, rel=5e-5)


def test_the_circuit_boards_do_not_fit_the_model():
    warnings = " ".join(fit_warnings(fit_life(published("circuit_board_humidity"))))
    assert "Lack of fit" in warnings
    assert "beta runs from 0.787 to 2.75" in warnings


def test_the_insulating_fluid_does():
    assert fit_warnings(fit_life(published("insulating_fluid"))) == []
