"""Our life fit beside surpyval's, on the same data in the same process.

    pip install -e .[peers]
    python benchmarks/life_speed.py

Each time is the least CPU time of several runs, from arrays to estimates and their covariance.
"""

import math
import time
import warnings
from collections.abc import Callable

import numpy as np

from bench.life.analysis import analyse_life
from bench.life.data import life_data
from bench.life.fit import fit_life
from bench.life.results import Floats
from bench.life.stress import Stress, covariates

TARGETS = {"glass_capacitors": 20.0, "10000_units": 5.0}

# M. Zelen, "Factorial experiments in life testing", Technometrics 1 (1959). Each cell of eight
# was stopped at its fourth failure.
_GLASS_HOURS = {
    (170, 200): (439, 904, 1092, 1105),
    (170, 250): (572, 690, 904, 1090),
    (170, 300): (315, 315, 439, 628),
    (170, 350): (258, 258, 347, 588),
    (180, 200): (959, 1065, 1065, 1087),
    (180, 250): (216, 315, 455, 473),
    (180, 300): (241, 315, 332, 380),
    (180, 350): (241, 241, 435, 455),
}


def _glass_capacitors() -> Floats:
    """Columns of hours, failed, °C and volts."""
    rows = []
    for cell, failures in _GLASS_HOURS.items():
        rows += [(hours, 1, *cell) for hours in failures] + 4 * [(failures[-1], 0, *cell)]
    return np.array(rows, dtype=float).T


def _simulated(units: int) -> Floats:
    cells = np.resize([[85.0, 100.0], [85.0, 120.0], [125.0, 120.0]], (units, 2))
    celsius, volts = cells.T
    eta = 1000 * np.exp(4642 * (1 / (celsius + 273.15) - 1 / 358.15)) * (volts / 100) ** -7
    lives = eta * np.random.default_rng(1).weibull(4, units)
    return np.array([np.minimum(lives, 1100), lives < 1100, celsius, volts])


def _least_seconds(work: Callable[[], object], runs: int, calls: int = 1) -> float:
    """Several calls make one run where the clock is coarse, as on Windows."""
    times = []
    for _ in range(runs):
        start = time.process_time()
        for _ in range(calls):
            work()
        times.append((time.process_time() - start) / calls)
    return min(times)


def side_by_side(columns: Floats) -> tuple[float, float]:
    """Our seconds and surpyval's, after checking that both find the same maximum."""
    from surpyval import WeibullAFT

    hours, failed, celsius, volts = columns
    x = covariates(("ea_ev", "n"), np.column_stack([celsius, volts, volts * np.nan]))
    x -= x.mean(axis=0)  # the peer gets the well-scaled problem too

    def ours() -> float:
        data = life_data(hours, failed, temperature_c=celsius, voltage_v=volts)
        return fit_life(data).log_likelihood

    def theirs() -> float:
        with warnings.catch_warnings(action="ignore"):
            return -float(WeibullAFT.fit(x=hours, Z=x, c=(1 - failed).astype(int)).neg_ll())

    if not math.isclose(ours(), theirs(), abs_tol=0.01):
        raise RuntimeError(f"the fits differ: log-likelihood {ours()} against {theirs()}")
    return _least_seconds(ours, 5, calls=30), _least_seconds(theirs, 5)


def seconds() -> dict[str, tuple[float, float]]:
    cases = zip(TARGETS, (_glass_capacitors(), _simulated(10_000)), strict=True)
    return {name: side_by_side(columns) for name, columns in cases}


def speed_ratios() -> dict[str, float]:
    """How many times faster than surpyval, keyed like `TARGETS`."""
    return {name: theirs / ours for name, (ours, theirs) in seconds().items()}


def campaign_seconds() -> float:
    """A 15-unit analysis with default bounds on the parameters and on every life in use."""
    hours, failed, celsius, volts = _simulated(15)
    data = life_data(hours, failed, temperature_c=celsius, voltage_v=volts)
    return _least_seconds(lambda: analyse_life(data, Stress(65, 30), at_hours=175_200), 5)


def main() -> None:
    for name, (ours, theirs) in seconds().items():
        verdict = "ok" if theirs / ours >= TARGETS[name] else "MISS"
        print(
            f"{name}: {1000 * ours:.1f} ms, surpyval {1000 * theirs:.0f} ms, "
            f"{theirs / ours:.0f} times faster (target {TARGETS[name]:g}): {verdict}"
        )
    print(f"15 units with all default bounds: {1000 * campaign_seconds():.0f} ms")


if __name__ == "__main__":
    main()
