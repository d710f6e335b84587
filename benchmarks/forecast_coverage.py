"""How often forecast intervals hold the truth, on seeded lots of known shape.

python -m benchmarks.forecast_coverage [--lots 40] [--seed 1]
"""

import argparse
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bench.life.degradation import GroupForecast, Interval, Limit, Path, forecast_group
from bench.life.degradation.results import Array

HOURS = np.r_[np.arange(0.0, 1000, 24), 1000]
LIMIT = Limit(-10)
NOISE_PCT = 0.02
SHARES = (0.25, 0.5, 0.75)
_TRUE_HOURS = np.r_[np.arange(0.0, 1000, 2), np.geomspace(1000, 1e6, 1500)]

Shape = Callable[[Array, float], Array]
"""Loss against time in thousands of hours, for a lot's trait between 0 and 1."""


def _smoothstep(progress: Array) -> Array:
    progress = np.clip(progress, 0, 1)
    step: Array = progress**2 * (3 - 2 * progress)
    return step


def _thb(time: Array, trait: float) -> Array:
    delay = 0.25 + 0.1 * trait
    creep: Array = 0.1 * np.maximum(time - delay, 0)
    return _smoothstep((time - delay) / (0.65 - delay)) + creep


IN_THE_FITTER: dict[str, Shape] = {
    "linear": lambda t, _: t,
    "power": lambda t, x: t ** (0.4 + 1.4 * x),
    "Gallay": lambda t, x: -np.expm1(-0.1 * t ** (0.8 + x)),
    "delay, drop, plateau": lambda t, x: (
        -np.expm1(-((np.maximum(t - 0.25 - x / 10, 0) / 0.2) ** 2))
    ),
}
NOT_IN_THE_FITTER: dict[str, Shape] = {
    "smoothstep with creep": _thb,
    "steep Weibull with drift": lambda t, x: -np.expm1(-((t / 0.5) ** (3 + 2 * x))) + 0.14 * t,
    "Gompertz": lambda t, x: np.exp(-np.exp(np.minimum((0.38 + 0.1 * x - t) / 0.08, 50))),
    "logarithm": lambda t, x: np.log1p(t / (0.03 + 0.3 * x)),
    "exponential growth": lambda t, x: np.expm1(np.minimum((1 + 2 * x) * t, 50)),
    "root plus line": lambda t, x: np.sqrt(t) + 2 * x * t,
    "knee": lambda t, x: t + 2 * np.maximum(t - 0.2 - 0.7 * x, 0),
    "two drops": lambda t, x: (
        _smoothstep((t - 0.1) / 0.25) + _smoothstep((t - 0.4 - x / 3) / 0.5) / 2
    ),
}
SHAPES = IN_THE_FITTER | NOT_IN_THE_FITTER


@dataclass(frozen=True)
class Lot:
    readings: Array
    true_change_pct: Array
    true_hours_to_limit: Array

    def forecast(self, until_hours: float, model: str = "auto") -> GroupForecast:
        seen = until_hours >= HOURS
        paths = [Path(f"U{n:03}", HOURS[seen], row[seen]) for n, row in enumerate(self.readings)]
        return forecast_group(paths, LIMIT, 1000, model=model)


def make_lot(
    shape: Shape, loss_pct: float, rng: np.random.Generator, units: int = 12, rise_pct: float = 0.0
) -> Lot:
    """Units differ by 15 % in depth and by 7 % in pace."""
    trait = rng.uniform()
    start, end = shape(np.array([0.0, 1.0]), trait)
    readings, changes, lives = [], [], []
    for _ in range(units):
        depth, pace = np.exp(rng.normal(0, [0.15, 0.07]))
        loss = loss_pct * depth * (shape(pace * _TRUE_HOURS / 1000, trait) - start) / (end - start)
        change = np.maximum(-rise_pct * np.expm1(-_TRUE_HOURS / 40) - loss, -100)
        seen = np.interp(HOURS, _TRUE_HOURS, change)
        readings.append(470e-9 * (1 + (seen + rng.normal(0, NOISE_PCT, HOURS.size)) / 100))
        changes.append(seen[-1])
        past = np.flatnonzero(change < LIMIT.value)
        around = [past[0], past[0] - 1] if past.size else []
        lives.append(
            np.interp(LIMIT.value, change[around], _TRUE_HOURS[around]) if around else np.inf
        )
    return Lot(np.array(readings), np.array(changes), np.array(lives))


def holds(interval: Interval, truth: float) -> bool:
    above = interval.lower is None or interval.lower <= truth
    return above and (interval.upper is None or truth <= interval.upper)


def width(interval: Interval) -> float:
    return (
        np.inf
        if interval.lower is None or interval.upper is None
        else interval.upper - interval.lower
    )


def coverage(shape: Shape, lots: int, seed: int, units: int = 12) -> Array:
    """By share of the test: coverage of the final change and of the life, and the median width."""
    rng = np.random.default_rng(seed)
    scores: list[list[tuple[bool, bool, float]]] = [[] for _ in SHARES]
    for number in range(lots):
        loss_pct = float(np.exp(rng.uniform(np.log(2), np.log(25))))
        lot = make_lot(shape, loss_pct, rng, units, rise_pct=0.2 * (number % 3 == 2))
        for score, share in zip(scores, SHARES, strict=True):
            forecasts = lot.forecast(1000 * share).units
            score += [
                (
                    holds(u.change_pct_at, change),
                    holds(u.hours_to_limit, life),
                    width(u.change_pct_at) / loss_pct,
                )
                for u, change, life in zip(
                    forecasts, lot.true_change_pct, lot.true_hours_to_limit, strict=True
                )
            ]
    table = np.array(scores)
    widths = np.quantile(table[..., 2], 0.5, axis=1, method="lower")
    return np.column_stack([table[..., :2].mean(axis=1), widths])


def _print_coverage(lots: int, seed: int) -> None:
    print("| shape | change at 1000 h covered, % | hours to the limit covered, % | width / loss |")
    print("|---|---|---|---|")
    for name, shape in SHAPES.items():
        change, life, widths = coverage(shape, lots, seed).T
        cells = [" / ".join(f"{100 * share:.0f}" for share in row) for row in (change, life)]
        cells.append(" / ".join(f"{w:.2f}" if np.isfinite(w) else "open" for w in widths))
        print(f"| {name}{' *' * (name in NOT_IN_THE_FITTER)} | {' | '.join(cells)} |")


def _print_verdicts(lots: int, seed: int) -> None:
    print(
        "\n| lot | hours | model | right, % | too early, % | wrong, % |\n|---|---|---|---|---|---|"
    )
    rng = np.random.default_rng(seed)
    for name, loss_pct, stages in (
        ("good", 6, (250, 350, 450, 550, 750, 900)),
        ("bad", 25, (250, 400)),
    ):
        made = [make_lot(_thb, loss_pct, rng) for _ in range(lots)]
        for hours in stages:
            for model in ("auto", "nasa"):
                calls = [
                    (lot.forecast(hours, model), lot.true_change_pct.min() > -10) for lot in made
                ]
                early = np.mean([call.too_early for call, _ in calls])
                right = np.mean([("pass" if ok else "fail") in call.outlook for call, ok in calls])
                shares = " | ".join(
                    f"{100 * abs(x):.0f}" for x in (right, early, 1 - right - early)
                )
                print(f"| {name} | {hours} | {model} | {shares} |")


def _print_failure_times(lots: int, seed: int) -> None:
    print("\n| loss per hour | median time / truth | error of ln time | log_sd | shared_log_sd |")
    print("|---|---|---|---|---|")
    rng = np.random.default_rng(seed)
    for rate in (1e-5, 3e-5, 1e-4, 3e-4):
        rows = []
        for _ in range(lots):
            lot = make_lot(SHAPES["linear"], rate * 1e5, rng, units=5)
            for unit, truth in zip(lot.forecast(1000).units, lot.true_hours_to_limit, strict=True):
                if found := unit.failure_time:
                    rows.append((np.log(found.hours / truth), found.log_sd, found.shared_log_sd))
        errors, own, shared = np.array(rows).T
        figures = np.exp(np.median(errors)), errors.std(), own.mean(), shared.mean()
        print(f"| {rate:g} | {' | '.join(f'{figure:.3f}' for figure in figures)} |")


def _print_speed(seed: int) -> None:
    seconds = []
    for units in (24, 240):
        lot = make_lot(_thb, 5, np.random.default_rng(seed), units)
        runs = []
        for _ in range(5):
            start = time.process_time()
            lot.forecast(1000)
            runs.append(time.process_time() - start)
        seconds.append(min(runs))
    print(
        f"\n24 units: {seconds[0] * 1e3:.0f} ms; 240 take {seconds[1] / seconds[0]:.1f} times that"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lots", type=int, default=40)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    _print_coverage(options.lots, options.seed)
    _print_verdicts(options.lots, options.seed)
    _print_failure_times(options.lots, options.seed)
    _print_speed(options.seed)


if __name__ == "__main__":
    main()
