"""Textbook least-squares paths, one unit at a time. Their intervals take the shape as known."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bench.life.degradation import draws
from bench.life.degradation.damage import DamagePath
from bench.life.degradation.draws import Futures
from bench.life.degradation.results import Array
from bench.life.errors import LifeError

_GRID_POINTS = 33
_GALLAY_EXPONENTS = (0.1, 8.0)


class _Line(NamedTuple):
    """Damage is offset + slope · time^exponent. Entry 0 is the estimate, the rest are draws."""

    offset: Array
    slope: Array
    exponent: Array | float = 1.0


def line_futures(model: str, path: DamagePath, at_hours: float, index: int) -> Futures:
    times = path.hours / path.last_hours
    hours = np.unique(np.r_[np.linspace(0, max(at_hours, path.last_hours), _GRID_POINTS), at_hours])
    loss_at_limit = 0.0
    damage = path.damage
    if model == "gallay":
        loss_at_limit = _loss_at_limit(path)
        damage = np.log(np.maximum(1 - loss_at_limit * damage, 1e-9)) / np.log1p(-loss_at_limit)
    line = LINES[model](times, damage, index)

    def curves(at: Array) -> Array:
        straight: Array = (
            line.offset + line.slope * (at[:, None] / path.last_hours) ** line.exponent
        )
        if not loss_at_limit:
            return straight
        loss: Array = -np.expm1(np.maximum(straight, -1) * np.log1p(-loss_at_limit))
        return loss / loss_at_limit

    with np.errstate(all="ignore"):
        reach = (np.maximum(1 - line.offset, 0) / line.slope) ** (1 / line.exponent)
        crossing = np.where(line.slope > 0, reach * path.last_hours, np.inf)
    if model == "nasa" and path.crossed:
        crossing[:] = path.crossed.estimate
    before, after = curves(path.last_hours * np.array([0.9995, 1.0005]))[:, 0]
    damage = curves(hours)
    return Futures(
        hours,
        damage[:, 0],
        damage[:, 1:],
        crossing[1:],
        float(crossing[0]),
        draws.log_sd(crossing[1:]),
        shared_log_sd=0.0,
        damage_per_hour=float(after - before) / (0.001 * path.last_hours),
        quiet=False,
    )


def _loss_at_limit(path: DamagePath) -> float:
    loss = 1 - path.limit_value / path.baseline if path.baseline else 0.0
    if not 0 < loss < 1:
        raise LifeError("Gallay's path falls from a baseline, so it needs a limit such as -10%")
    return loss


def _least_squares(columns: list[Array], damage: Array, index: int) -> Array:
    """By coefficient: its estimate, then its draws."""
    design = np.column_stack(columns)
    inverse = np.linalg.pinv(design)
    estimate = inverse @ damage
    freedom = max(damage.size - len(columns), 1)
    noise_sd = np.sqrt(((damage - design @ estimate) ** 2).sum() / freedom)
    axes, lengths, _ = np.linalg.svd(inverse, full_matrices=False)
    normals = np.array([draws.normal(f"axis {axis}", index) for axis in range(len(columns))])
    errors = (axes * lengths) @ normals * noise_sd * draws.spread_factor(freedom, index)
    coefficients: Array = estimate[:, None] + np.c_[np.zeros(len(columns)), errors]
    return coefficients


def _nasa(times: Array, damage: Array, index: int) -> _Line:
    """0.1/r takes the trend's slope and ignores its offset."""
    _, slope = _least_squares([np.ones_like(times), times], damage, index)
    return _Line(np.zeros_like(slope), slope)


def _origin(times: Array, damage: Array, index: int) -> _Line:
    (slope,) = _least_squares([times[1:] - times[0]], damage[1:] - damage[0], index)
    return _Line(damage[0] - slope * times[0], slope)


def _sqrt(times: Array, damage: Array, index: int) -> _Line:
    offset, slope = _least_squares([np.ones_like(times), np.sqrt(times)], damage, index)
    return _Line(offset, slope, 0.5)


def _gallay(times: Array, damage: Array, index: int) -> _Line:
    from scipy.optimize import minimize_scalar

    def misfit(exponent: float) -> float:
        curve = times**exponent - np.mean(times**exponent)
        return -float((curve @ damage) ** 2 / (curve @ curve))

    exponent = minimize_scalar(misfit, bounds=_GALLAY_EXPONENTS, options={"xatol": 1e-9}).x
    curve = times**exponent
    # Linearised about the best exponent, the third coefficient is the slope times its error.
    columns = [np.ones_like(times), curve, curve * np.log(np.where(times > 0, times, 1))]
    offset, slope, tilt = _least_squares(columns, damage, index)
    exponents = exponent + (tilt - tilt[0]) / (slope[0] or 1)
    return _Line(offset, slope, np.clip(exponents, *_GALLAY_EXPONENTS))


LINES: dict[str, Callable[[Array, Array, int], _Line]] = {
    "nasa": _nasa,
    "origin": _origin,
    "sqrt": _sqrt,
    "gallay": _gallay,
}
