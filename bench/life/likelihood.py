"""The log-likelihood of exact, censored and extrapolated times, with exact derivatives."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from bench.life.data import LifeData
from bench.life.distributions import Distribution
from bench.life.exposure import ConstantExposure, Exposure, PerRow, SteppedExposure, outer_sum
from bench.life.results import Flags, Floats, Indices

_ERROR_NODES, _ERROR_WEIGHTS = hermegauss(21)
_LOG_ERROR_WEIGHTS = np.log(_ERROR_WEIGHTS / _ERROR_WEIGHTS.sum())
_BEFORE_ANY_FAILURE = -1e4  # stands for z = −∞, which would give 0 × ∞ in the derivatives


@dataclass(frozen=True, slots=True)
class Point:
    """The log-likelihood at one θ."""

    theta: Floats
    value: float
    gradient: Floats
    information: Floats
    rows: list[PerRow]


class Likelihood:
    """`x` is row × step × coefficient, with infinity in a step that does no damage.

    Times are counted in units of their geometric mean, which keeps the equations well scaled.
    """

    def __init__(
        self,
        distribution: Distribution,
        data: LifeData,
        x: Floats,
        log_time_unit: float | None = None,
    ) -> None:
        self._data, self._x = data, x
        if log_time_unit is None:
            log_time_unit = float(data.count @ np.log(data.hours) / data.count.sum())
        self.log_time_unit = log_time_unit
        self.evaluations = 0
        self.order = np.empty(0, dtype=np.intp)  # the data's row for each row of a Point
        inspected = ~np.isnan(data.last_good_hours)
        blurred = data.log_sd > 0
        exact = data.failed & ~inspected
        # The density is worked out for ln t; this turns it into a density per hour.
        self._per_hour = -float(data.count[exact] @ np.log(data.hours[exact]))
        self._parts: list[Callable[[Floats], PerRow]] = []
        self._counts: list[Floats] = []
        if (rows := exact & ~blurred).any():
            self._add(rows, partial(_failed_at, distribution, self.exposure(rows)))
        if (rows := ~data.failed).any():
            self._add(rows, partial(_survived, distribution, self.exposure(rows)))
        if inspected.any():
            before = self.exposure(inspected, data.last_good_hours[inspected])
            found = self.exposure(inspected)
            self._add(inspected, partial(_failed_between, distribution, before, found))
        if blurred.any():
            times = data.hours[blurred, None] * np.exp(data.log_sd[blurred, None] * _ERROR_NODES)
            nodes = self.exposure(np.flatnonzero(blurred).repeat(len(_ERROR_NODES)), times.ravel())
            self._add(blurred, partial(_failed_near, distribution, nodes))

    def _add(self, rows: Flags, part: Callable[[Floats], PerRow]) -> None:
        self._parts.append(part)
        self.order = np.concatenate([self.order, np.flatnonzero(rows)])
        self._counts.append(self._data.count[rows])

    def exposure(self, rows: Flags | Indices, hours: Floats | None = None) -> Exposure:
        hours = self._data.hours[rows] if hours is None else hours
        x = self._x[rows]
        if not self._data.stepped:
            log_hours = np.log(hours, out=np.full(len(hours), _BEFORE_ANY_FAILURE), where=hours > 0)
            return ConstantExposure(log_hours - self.log_time_unit, x[:, 0])
        starts = self._data.step_starts_hours[rows]
        spans = np.diff(np.minimum(starts, hours[:, None]), append=hours[:, None])
        harmless = np.asarray(np.isinf(x).any(axis=2))
        x = np.where(harmless[..., None], 0.0, x)
        with np.errstate(divide="ignore"):
            log_spans = np.log(np.where(harmless, 0.0, spans)) - self.log_time_unit
            log_times = np.log(hours) - self.log_time_unit
        log_spans[np.isinf(log_spans).all(axis=1), 0] = _BEFORE_ANY_FAILURE
        now = np.maximum((starts < hours[:, None]).sum(axis=1) - 1, 0)
        return SteppedExposure(log_times, log_spans, x, x[np.arange(len(x)), now])

    def at(self, theta: Floats) -> Point:
        """The value is −∞ where θ is impossible or the arithmetic overflows."""
        self.evaluations += 1
        value, gradient = self._per_hour, np.zeros(len(theta))
        information = np.zeros((len(theta), len(theta)))
        if not theta[0] > 0:
            return Point(theta, -math.inf, gradient, information, [])
        with np.errstate(all="ignore"):
            rows = [part(theta) for part in self._parts]
            for row, counts in zip(rows, self._counts, strict=True):
                value += float(counts @ row.value)
                gradient += counts @ row.gradient
                information -= row.hessian(counts)
            if not math.isfinite(value + information.sum()):
                value = -math.inf
        return Point(theta, value, gradient, information, rows)


def _chain(age: PerRow, value: Floats, slope: Floats, bend: Floats) -> PerRow:
    return PerRow(
        value,
        age.gradient * slope[:, None],
        lambda weights: outer_sum(age.gradient, weights * bend) + age.hessian(weights * slope),
    )


def _survived(distribution: Distribution, exposure: Exposure, theta: Floats) -> PerRow:
    age = exposure.age(theta)
    return _chain(age, *distribution.log_survival(age.value))


def _failed_at(distribution: Distribution, exposure: Exposure, theta: Floats) -> PerRow:
    age = exposure.age(theta)
    density = _chain(age, *distribution.log_density(age.value))
    pace = exposure.log_pace(theta, age)
    value, gradient = density.value + math.log(theta[0]), density.gradient
    gradient[:, 0] += 1 / theta[0]

    def hessian(weights: Floats) -> Floats:
        total = np.asarray(density.hessian(weights))
        total[0, 0] -= weights.sum() / theta[0] ** 2
        return total if pace is None else total + pace.hessian(weights)

    if pace is None:
        return PerRow(value, gradient, hessian)
    return PerRow(value + pace.value, gradient + pace.gradient, hessian)


def _failed_between(
    distribution: Distribution, last_good: Exposure, found: Exposure, theta: Floats
) -> PerRow:
    start, end = last_good.age(theta), found.age(theta)
    # Far in the upper tail the end no longer matters; the cap keeps its terms finite.
    end_z = np.minimum(end.value, np.maximum(start.value, 0) + 40)
    alive = distribution.log_survival(start.value)[0]
    value = alive + np.log(-np.expm1(distribution.log_survival(end_z)[0] - alive))
    ends = []
    for sign, age, z in ((-1, start, start.value), (1, end, end_z)):
        log_density, slope, _ = distribution.log_density(z)
        pull = sign * np.exp(log_density - value)
        ends.append(_chain(age, value, pull, pull * slope))
    gradient = ends[0].gradient + ends[1].gradient
    return PerRow(
        value, gradient, lambda w: ends[0].hessian(w) + ends[1].hessian(w) - outer_sum(gradient, w)
    )


def _failed_near(distribution: Distribution, nodes: Exposure, theta: Floats) -> PerRow:
    """The density convolved with the normal error of an extrapolated ln t."""
    at_nodes = _failed_at(distribution, nodes, theta)
    logs = at_nodes.value.reshape(-1, len(_ERROR_NODES)) + _LOG_ERROR_WEIGHTS
    value = np.logaddexp.reduce(logs, axis=1)
    share = np.exp(logs - value[:, None])
    gradient = np.einsum("rk,rkp->rp", share, at_nodes.gradient.reshape(*share.shape, -1))

    def hessian(weights: Floats) -> Floats:
        spread = (share * weights[:, None]).ravel()
        between_nodes = outer_sum(at_nodes.gradient, spread) - outer_sum(gradient, weights)
        return at_nodes.hessian(spread) + between_nodes

    return PerRow(value, gradient, hessian)
