"""The default forecast: futures drawn from all shapes by their weights, then given surprises."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bench.life.degradation import draws
from bench.life.degradation.damage import DamagePath, reading_sd
from bench.life.degradation.draws import Futures
from bench.life.degradation.posterior import GroupPosterior, UnitPosterior
from bench.life.degradation.regression import Regression
from bench.life.degradation.results import Array
from bench.life.degradation.shapes import HORIZON, Catalogue
from bench.life.degradation.surprises import Surprises

_PAST_POINTS = 14
_AGES = np.r_[1, 1.01, np.geomspace(1.06, 5, 15), np.geomspace(6.5, HORIZON, 15)]
_QUIET_WEAR = 0.02
_SIGNIFICANT = 3.0
_OWN_RATE_SD = 0.05
_RECENT_SHARE = 0.08


@dataclass(frozen=True)
class _Grid:
    """What units on one schedule share. `now` indexes the last reading among the hours."""

    hours: Array
    now: int
    carry: Array
    shapes: Array
    """By time and shape: what the amplitude adds to the carried background."""
    background_variance: Array
    """In reading variances."""
    reading_sd: float
    recent: Array
    """Turns readings into their latest rate, less the background's terms."""
    recent_of_shapes: Array
    surprises: Surprises


def shape_weights(posterior: GroupPosterior, shapes: Catalogue) -> dict[str, float]:
    weights = np.mean([unit.weights for unit in posterior.units], axis=0, dtype=float)
    return {
        family: round(float(weights[part].sum()), 4) for family, part in shapes.families.items()
    }


def averaged_futures(
    paths: Sequence[DamagePath], posterior: GroupPosterior, shapes: Catalogue, at_hours: float
) -> Iterator[tuple[int, Futures]]:
    """Yields each path's index with its futures."""
    wears = [_wear(path.damage) for path in paths]
    wear = float(np.median(wears))
    haste = float(np.median([_haste(path) for path in paths]))
    for schedule, regression in posterior.schedules:
        times = _times(schedule.times, at_hours / posterior.span_hours)
        now = int(np.searchsorted(times, schedule.times[-1]))
        carry, variance = regression.carry(times)
        recent = _recent_rate(regression)
        grid = _Grid(
            times * posterior.span_hours,
            now,
            carry,
            (shapes.at(times) - carry @ schedule.shapes).astype(np.float32),
            variance,
            reading_sd(schedule.times, schedule.damage),
            recent,
            recent @ schedule.shapes,
            Surprises.over(times[now:] / times[now], wear, haste),
        )
        for index, damage in zip(schedule.members, schedule.damage, strict=True):
            yield index, _futures(grid, posterior.units[index], shapes, damage, index)


def _wear(damage: Array) -> float:
    """Damage since the top of any early rise."""
    return float(damage[-1] - damage.min())


def _haste(path: DamagePath) -> float:
    """The rate in the last tenth of the test so far, over the mean rate."""
    lately = path.damage[-1] - np.interp(0.9 * path.last_hours, path.hours, path.damage)
    return float(10 * lately / max(_wear(path.damage), _QUIET_WEAR))


def _times(read_at: Array, at: float) -> Array:
    times: Array = np.r_[
        np.linspace(read_at[0], read_at[-1], _PAST_POINTS)[:-1], read_at[-1] * _AGES
    ]
    if times[0] < at < times[-1] and np.abs(times / at - 1).min() > 1e-9:
        return np.sort(np.r_[times, at])
    return times


def _recent_rate(regression: Regression) -> Array:
    times = regression.times
    start = min(int(np.searchsorted(times, (1 - _RECENT_SHARE) * times[-1])), times.size - 2)
    rate = np.zeros(times.size)
    rate[[start, -1]] = np.array([-1, 1]) * times[-1] / (times[-1] - times[start])
    recent: Array = rate - rate @ regression.background.terms(times) @ regression.term_weights
    return recent


def _futures(
    grid: _Grid, unit: UnitPosterior, shapes: Catalogue, readings: Array, index: int
) -> Futures:
    # Every unit takes its shapes in order of growth, so the group errs together.
    cumulative = np.cumsum(unit.weights[shapes.by_growth])
    chosen = shapes.by_growth[np.searchsorted(cumulative, draws.LEVELS * cumulative[-1])]
    spread = draws.spread_factor(unit.freedom, index)
    centre, doubt = unit.amplitude[chosen], unit.amplitude_sd[chosen]
    amplitude = centre + doubt * spread * draws.normal("amplitude", index)
    is_wear = shapes.gathers_speed[chosen] & (centre > -_SIGNIFICANT * doubt)
    amplitude = np.where(is_wear, np.abs(amplitude), amplitude)
    noise_sd = unit.noise_sd[chosen]
    typical_sd = float(noise_sd.mean())

    damage = grid.shapes.take(chosen, axis=1) * amplitude.astype(np.float32)
    damage += (grid.carry @ readings).astype(np.float32)[:, None]
    estimate = draws.quantiles(damage, 0.5)[0].astype(float)
    # Every change inherits the baseline's noise. A fit with much wander understates that noise,
    # and the latest reading's with it.
    understated = max((grid.reading_sd / typical_sd) ** 2 - 1, 0)
    width = np.sqrt(grid.background_variance + 1 + 2 * understated).astype(np.float32)
    noise = noise_sd * spread * draws.normal("background", index)
    damage += width[:, None] * noise.astype(np.float32)

    missed = float(grid.recent @ readings - (centre * grid.recent_of_shapes[chosen]).mean())
    missed *= missed**2 / (missed**2 + 4 * typical_sd**2 * float(grid.recent @ grid.recent))
    now, ahead = grid.now, grid.hours[grid.now :]
    bent, surprised = grid.surprises.apply(damage[now:], _wear(readings), missed)
    estimated_hours = float(_first_passage(ahead, estimate[now:, None])[0])
    own_sd = shared_sd = np.inf
    if np.isfinite(estimated_hours):
        own_sd = draws.log_sd(_first_passage(ahead, damage[now:]))
        total_sd = draws.log_sd(_first_passage(ahead, bent))
        shared_sd = max(total_sd**2 - own_sd**2, 0) ** 0.5 if np.isfinite(own_sd) else np.inf
    own_rate = np.exp(_OWN_RATE_SD * draws.normal("own rate", index)).astype(np.float32)
    damage[now:] = damage[now] + (surprised - damage[now]) * own_rate

    step = now + 1 + int(ahead[1] < 1.005 * ahead[0])
    return Futures(
        grid.hours,
        estimate,
        damage,
        _first_passage(ahead, damage[now:]),
        estimated_hours,
        own_sd,
        shared_sd,
        float((estimate[step] - estimate[now]) / (grid.hours[step] - ahead[0])),
        quiet=_wear(estimate[: now + 1]) < max(_QUIET_WEAR, _SIGNIFICANT * typical_sd),
    )


def _first_passage(hours: Array, damage: Array) -> Array:
    after = (damage > 1).argmax(axis=0)
    before = np.maximum(after - 1, 0)
    draw = np.arange(damage.shape[1])
    low, high = damage[before, draw], damage[after, draw]
    share = (1 - low) / np.where(high > low, high - low, 1)
    return np.where(high > 1, hours[before] + share * (hours[after] - hours[before]), np.inf)
