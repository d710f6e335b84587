"""Turns one unit's futures into the figures that people read."""

import math

import numpy as np

from bench.life.degradation import draws
from bench.life.degradation.damage import DamagePath
from bench.life.degradation.draws import Futures
from bench.life.degradation.results import Array, Band, FailureTime, Interval, UnitForecast

_FAR = 1.5
"""Without any wear to go by, a bound further ahead than this would be assumption alone."""
_DIGITS = 7


def failures(path: DamagePath, futures: Futures | None, at_hours: float) -> Array | None:
    """By draw, 1 if the unit is past its limit by `at_hours`. None if nothing is known."""
    if path.crossed and path.crossed.estimate is not None:
        return np.full(draws.COUNT, float(path.crossed.estimate <= at_hours))
    if path.last_hours >= at_hours:
        return np.zeros(draws.COUNT)
    return (futures.hours_to_limit <= at_hours).astype(float) if futures else None


def without_fit(path: DamagePath, at_hours: float) -> UnitForecast:
    """For a unit with too few readings."""
    failed = failures(path, None, at_hours)
    return UnitForecast(
        path.unit,
        path.last_hours,
        too_early=path.crossed is None,
        crossed=path.crossed,
        hours_to_limit=path.crossed or Interval(lower=path.last_hours),
        failure_probability=None if failed is None else float(failed[0]),
        failure_time=_seen_failure(path.crossed) if path.crossed else None,
    )


def summarise(
    path: DamagePath,
    futures: Futures,
    *,
    at_hours: float,
    confidence: float,
    relative: bool,
    pseudo_times: bool,
) -> UnitForecast:
    """With `pseudo_times`, the fitted crossing stands even where a real one was seen."""
    tails = (1 - confidence) / 2, (1 + confidence) / 2
    shown = int(np.searchsorted(futures.hours, max(at_hours, path.last_hours) * (1 - 1e-9))) + 1
    hours, estimate = futures.hours[:shown], futures.estimate[:shown]
    least, most = draws.quantiles(futures.damage[:shown], *tails)
    too_early = bool(futures.quiet) and path.crossed is None
    if too_early:  # it may also stay as it is
        least = np.where(hours > path.last_hours, np.minimum(least, path.damage[-1]), least)
    damage = np.array([estimate, np.minimum(least, estimate), np.maximum(most, estimate)])
    values = path.value(damage)
    percent = None
    if path.baseline:
        percent = 100 * (values / path.baseline - 1)
        if percent.min() < -100 and (path.value(path.damage) / path.baseline).min() >= 0:
            percent = np.maximum(percent, -100)  # no part loses more than it has
            values = path.baseline * (1 + percent / 100)

    open_ended = too_early and at_hours > _FAR * path.last_hours
    if path.crossed and not pseudo_times:
        to_limit, failure_time = path.crossed, _seen_failure(path.crossed)
    else:
        to_limit = _hours_to_limit(futures, tails, too_early)
        failure_time = _extrapolated_failure(futures, to_limit)
    failed = failures(path, futures, at_hours)
    trend = futures.damage_per_hour * path.value_per_damage

    def at(rows: Array | None, harm_rises: bool) -> Interval:
        if rows is None or not hours[0] <= at_hours <= hours[-1] * (1 + 1e-9):
            return Interval()
        middle, mild, harsh = (_tidy(np.interp(at_hours, hours, row)) for row in rows)
        harsh = None if open_ended else harsh
        return Interval(middle, mild, harsh) if harm_rises else Interval(middle, harsh, mild)

    return UnitForecast(
        path.unit,
        path.last_hours,
        too_early,
        path.crossed,
        to_limit,
        at(percent, path.value_per_damage * (path.baseline or 1) > 0),
        at(values, path.value_per_damage > 0),
        _tidy(100 * trend / path.baseline) if path.baseline else None,
        _tidy(trend),
        None if failed is None else float(failed.mean()),
        failure_time,
        _band(hours, percent if relative and percent is not None else values),
    )


def _tidy(number: float) -> float | None:
    return float(f"{number:.{_DIGITS}g}") if math.isfinite(number) else None


def _band(hours: Array, rows: Array) -> Band:
    lower, upper = np.sort(rows[1:], axis=0)
    return Band(hours.tolist(), rows[0].tolist(), lower.tolist(), upper.tolist())


def _hours_to_limit(futures: Futures, tails: tuple[float, float], too_early: bool) -> Interval:
    lower, upper = (float(hours) for hours in draws.quantiles(futures.hours_to_limit, *tails))
    estimate = math.inf if too_early else futures.estimated_hours
    lower = min(lower, estimate)
    if math.isinf(lower):
        lower = float(futures.hours[-1])
    return Interval(_tidy(estimate), _tidy(lower), _tidy(max(upper, estimate)))


def _seen_failure(crossed: Interval) -> FailureTime | None:
    if not crossed.estimate or crossed.lower is None or crossed.upper is None:
        return None
    uniform_sd = (crossed.upper - crossed.lower) / math.sqrt(12)
    return FailureTime(crossed.estimate, False, min(uniform_sd / crossed.estimate, 1.0), 0.0)


def _extrapolated_failure(futures: Futures, to_limit: Interval) -> FailureTime | None:
    if not to_limit.estimate or not math.isfinite(futures.log_sd + futures.shared_log_sd):
        return None
    return FailureTime(to_limit.estimate, True, futures.log_sd, futures.shared_log_sd)
