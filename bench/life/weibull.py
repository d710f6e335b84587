"""A Weibull life with known constants."""

import math
from dataclasses import dataclass

import numpy as np

from bench.life.errors import LifeError, require_fraction, require_positive
from bench.life.results import Result

USEFUL_LIFE_RELIABILITY = 0.99
_HOURS_PER_FIT = 1e9


@dataclass(frozen=True)
class Weibull(Result):
    eta_hours: float
    beta: float

    def __post_init__(self) -> None:
        require_positive(characteristic_life=self.eta_hours, beta=self.beta)

    @classmethod
    def from_fit_rate(cls, fit: float) -> "Weibull":
        """The exponential life of a constant failure rate, in failures per 10⁹ hours."""
        require_positive(failure_rate=fit)
        return cls(_HOURS_PER_FIT / fit, 1.0)

    def reliability(self, hours: float) -> float:
        """The share still working; in Gallay's model also C/C0."""
        return math.exp(-self.cumulative_hazard(hours))

    def failure_probability(self, hours: float) -> float:
        return -math.expm1(-self.cumulative_hazard(hours))

    def cumulative_hazard(self, hours: float) -> float:
        return self._age_to(self.beta, hours)

    def hazard_per_hour(self, hours: float) -> float:
        return self.beta / self.eta_hours * self._age_to(self.beta - 1, hours)

    def fit_rate(self, hours: float) -> float:
        """The hazard in FIT."""
        return _HOURS_PER_FIT * self.hazard_per_hour(hours)

    def reliable_life_hours(self, reliability: float) -> float:
        require_fraction(reliability=reliability)
        return self.eta_hours * _power(-math.log(reliability), 1 / self.beta)

    def useful_life_hours(self) -> float:
        """NASA's time to failure inception: the age by which 1 % have failed."""
        return self.reliable_life_hours(USEFUL_LIFE_RELIABILITY)

    def mean_life_hours(self) -> float:
        return self.eta_hours * _power(math.e, math.lgamma(1 + 1 / self.beta))

    def in_series(self, count: int) -> "Weibull":
        """The life of `count` independent units that must all work."""
        require_positive(count=count)
        return Weibull(self.eta_hours * _power(count, -1 / self.beta), self.beta)

    def _age_to(self, exponent: float, hours: float) -> float:
        if not hours >= 0:
            raise LifeError(f"the age is {hours:g} h; give zero or more")
        return _power(hours / self.eta_hours, exponent)


def _power(base: float, exponent: float) -> float:
    """Infinity where Python's own power would raise."""
    with np.errstate(over="ignore", divide="ignore"):
        return float(np.float64(base) ** exponent)
