"""The profile likelihood of one quantity, and its signed root with and without correction."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bench.life.fit import LifeFit
from bench.life.likelihood import Point
from bench.life.newton import maximise, null_space
from bench.life.outcomes import Outcomes
from bench.life.results import Floats

_FARTHEST = 300.0  # in units of ln(life); a bound beyond this is open
_LARGEST_CORRECTION = 2.0
_MOST_EVALUATIONS = 500  # for one bound, which usually takes 20
_SAFE_DROP = 25.0  # in log-likelihood


class _Unreachable(Exception):
    """The profile cannot be followed that far, so nothing rules the value out."""


@dataclass(frozen=True, eq=False)
class Quantity:
    """A function ψ of θ. Holding any of them at a value is a linear constraint on θ.

    `ratio`: (row·θ + offset)/α, as for a coefficient or ln of a B-life. `linear`: row·θ, as for
    the z of a failure probability. `log`: ln(row·θ), as for the shape.
    """

    form: str
    row: Floats
    offset: float = 0.0

    def value(self, theta: Floats) -> float:
        product = float(self.row @ theta)
        if self.form == "ratio":
            return (product + self.offset) / float(theta[0])
        return math.log(product) if self.form == "log" else product

    def gradient(self, theta: Floats) -> Floats:
        normal, target = self.constraint(self.value(theta))
        return normal / {"ratio": float(theta[0]), "log": target, "linear": 1.0}[self.form]

    def constraint(self, value: float) -> tuple[Floats, float]:
        if self.form == "ratio":
            normal = self.row.copy()
            normal[0] -= value
            return normal, -self.offset
        return self.row, math.exp(value) if self.form == "log" else value


class Profile:
    def __init__(self, fit: LifeFit, quantity: Quantity) -> None:
        self._fit, self._quantity = fit, quantity
        self.estimate = quantity.value(fit.top.theta)
        self._deadline = math.inf
        self._solved = {self.estimate: fit.top}
        gradient = quantity.gradient(fit.top.theta)
        self.standard_error = math.sqrt(max(float(gradient @ fit.covariance @ gradient), 0.0))
        # How much ψ changes when ln(life) changes by about one.
        self._unit = float(np.abs(quantity.row[1:]).max()) or 0.03
        if quantity.form == "linear":
            self._unit *= max(1.0, float(fit.top.theta[0]))

    def root(self, value: float) -> float:
        """|r|, the square root of twice the drop in log-likelihood."""
        return math.sqrt(2 * max(self._fit.top.value - self._best_at(value).value, 0.0))

    def modified_root(self, value: float, outcomes: Outcomes) -> float:
        """|r| + ln(u/|r|)/|r|, which is close to standard normal even in small samples.

        This is Barndorff-Nielsen's r*, with Skovgaard's approximation of u.
        """
        root = self.root(value)
        if not 0.02 < root < math.sqrt(2 * _SAFE_DROP):
            return root
        fit, held = self._fit, self._best_at(value)
        space = fit.curved
        nuisance = space @ null_space((self._quantity.constraint(value)[0] @ space)[None])
        drop, scores = outcomes.covariances(held.theta)
        log_u = (
            _log_determinant(space.T @ np.column_stack([drop, scores @ nuisance]))
            - _log_determinant(space.T @ outcomes.information() @ space)
            + _log_determinant(space.T @ fit.top.information @ space) / 2
            - _log_determinant(nuisance.T @ held.information @ nuisance) / 2
        )
        correction = (log_u - math.log(root)) / root
        if not math.isfinite(correction):
            return root
        return root + min(max(correction, -_LARGEST_CORRECTION), _LARGEST_CORRECTION)

    def bound(self, side: int, statistic: Callable[[float], float], target: float) -> float | None:
        """Where the statistic reaches the target on one side of the estimate; None if never."""
        self._deadline = self._fit.likelihood.evaluations + _MOST_EVALUATIONS
        try:
            return self._search(side, statistic, target)
        except _Unreachable:
            return None

    def _search(
        self, side: int, statistic: Callable[[float], float], target: float
    ) -> float | None:
        determined = self._fit.determines(self._quantity.row)
        step = min(target * self.standard_error, 3 * self._unit) if determined else self._unit
        near, near_miss, far = 0.0, -target, step
        while (far_miss := statistic(self.estimate + side * far) - target) < 0:
            if far > _FARTHEST * self._unit:
                return None
            rise = (far_miss - near_miss) / (far - near)
            onward = min(-1.2 * far_miss / rise, far) if rise > 0 else far
            near, near_miss, far = far, far_miss, far + max(onward, 0.05 * far)
        # The Illinois method; the statistic is nearly straight, so it needs few steps.
        for _ in range(25):
            share = near_miss / (near_miss - min(far_miss, 10.0))
            trial = near + share * (far - near)
            miss = statistic(self.estimate + side * trial) - target
            if abs(miss) < 1e-5:
                break
            if (miss > 0) == (far_miss > 0):
                near_miss *= max(1 - miss / far_miss, 0.5) if math.isfinite(miss) else 0.5
            else:
                near, near_miss = far, min(far_miss, 10.0)
            far, far_miss = trial, miss
        return self.estimate + side * trial

    def _best_at(self, value: float) -> Point:
        """The constrained maximum, approached in strides short enough for Newton's method."""
        fit = self._fit
        floor = fit.top.value - _SAFE_DROP
        while value not in self._solved:
            plausible = (key for key, point in self._solved.items() if point.value > floor)
            nearest = min(plausible, key=lambda solved: abs(solved - value))
            known, stride = self._solved[nearest], value
            while (start := self._moved_onto(stride, known)).value < known.value - _SAFE_DROP:
                stride = (nearest + stride) / 2
            normal = self._quantity.constraint(stride)[0]
            nuisance = fit.free @ null_space((normal @ fit.free)[None])
            best, _ = maximise(fit.likelihood, start, nuisance, tolerance=1e-10, most_steps=40)
            self._solved[stride] = best
            if best.value <= floor:
                return best  # already far outside any bound
        return self._solved[value]

    def _moved_onto(self, value: float, known: Point) -> Point:
        """Meet the constraint in the way that costs the least likelihood."""
        fit = self._fit
        if fit.likelihood.evaluations > self._deadline:
            raise _Unreachable
        normal, target = self._quantity.constraint(value)
        curvatures, axes = np.linalg.eigh(fit.free.T @ known.information @ fit.free)
        axes = fit.free @ axes
        cheapest = axes @ (normal @ axes / (np.abs(curvatures) + 1e-6))
        shortfall = target - normal @ known.theta
        return fit.likelihood.at(known.theta + cheapest * shortfall / (normal @ cheapest))


def _log_determinant(matrix: Floats) -> float:
    with np.errstate(all="ignore"):
        return float(np.linalg.slogdet(matrix)[1])
