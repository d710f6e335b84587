"""The standardised age z of units at given times, with derivatives.

The parameters are θ = (α, γ), with α = 1/σ and γ = α × the coefficients of ln η. At constant
stress z = α·ln t − x·γ is linear in θ, which makes the log-likelihood concave. Under step stress
damage adds up, and z = α·ln Σ Δt/η.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from bench.life.results import Floats


@dataclass(frozen=True, slots=True)
class PerRow:
    """A function of θ for each row: values, gradients, and any weighted sum of the Hessians."""

    value: Floats
    gradient: Floats
    hessian: Callable[[Floats], Floats | float]


def outer_sum(rows: Floats, weights: Floats) -> Floats:
    return (rows.T * weights) @ rows


def _no_curvature(_: Floats) -> float:
    return 0.0


class Exposure(Protocol):
    def age(self, theta: Floats) -> PerRow: ...

    def log_pace(self, theta: Floats, age: PerRow) -> PerRow | None:
        """ln(dz/d ln t) − ln α, or None where that is zero."""


class ConstantExposure:
    def __init__(self, log_times: Floats, x: Floats) -> None:
        self._rows = np.column_stack([log_times, -x])

    def age(self, theta: Floats) -> PerRow:
        return PerRow(self._rows @ theta, self._rows, _no_curvature)

    def log_pace(self, theta: Floats, age: PerRow) -> None:
        return None


class SteppedExposure:
    """`log_spans` is ln of the time in each step, −∞ for a step that does no damage."""

    def __init__(self, log_times: Floats, log_spans: Floats, x: Floats, x_now: Floats) -> None:
        self._log_spans, self._x = log_spans, x
        self._if_constant = np.column_stack([log_times, -x_now])

    def age(self, theta: Floats) -> PerRow:
        alpha, coefficients = theta[0], theta[1:] / theta[0]
        log_damage = self._log_spans - self._x @ coefficients
        peak = log_damage.max(axis=1)
        share = np.exp(log_damage - peak[:, None])
        total = share.sum(axis=1)
        share /= total[:, None]
        log_total = peak + np.log(total)
        mean_x = np.einsum("rs,rsp->rp", share, self._x)

        def hessian(weights: Floats) -> Floats:
            deviation = (self._x - mean_x[:, None]).reshape(-1, len(coefficients))
            spread = np.column_stack([deviation @ coefficients, -deviation])
            return outer_sum(spread, (share * weights[:, None]).ravel() / alpha)

        gradient = np.column_stack([log_total + mean_x @ coefficients, -mean_x])
        return PerRow(alpha * log_total, gradient, hessian)

    def log_pace(self, theta: Floats, age: PerRow) -> PerRow:
        alpha = theta[0]
        value = (self._if_constant @ theta - age.value) / alpha
        gradient = (self._if_constant - age.gradient) / alpha
        gradient[:, 0] -= value / alpha

        def hessian(weights: Floats) -> Floats:
            cross = np.zeros((len(theta), len(theta)))
            cross[0] = weights @ gradient
            total: Floats = -(age.hessian(weights) + cross + cross.T) / alpha
            return total

        return PerRow(value, gradient, hessian)
