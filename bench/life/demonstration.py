"""Tests that no unit may fail: how many units they need, and what passing shows."""

import math

from bench.life.errors import LifeError, require_fraction, require_positive
from bench.life.weibull import Weibull


def units_needed(
    reliability: float, confidence: float, *, lives_tested: float = 1.0, beta: float | None = None
) -> int:
    """`lives_tested` is test hours × life ratio / the life to show; other than 1, it needs β."""
    require_fraction(reliability=reliability, confidence=confidence)
    require_positive(lives_tested=lives_tested)
    if beta is None and lives_tested < 1 - 1e-9:
        raise LifeError(
            f"the test covers only {lives_tested:.3g} of the life to be shown; "
            "lengthen it, or give the Weibull shape beta"
        )
    # Without β a longer test earns no credit.
    weight = 1.0 if beta is None else Weibull(1.0, beta).cumulative_hazard(lives_tested)
    units = math.log1p(-confidence) / math.log(reliability) / weight if weight else math.inf
    if math.isinf(units):
        raise LifeError("the test is far too short for the life to be shown; lengthen it")
    return max(1, math.ceil(units * (1 - 1e-12)))


def reliability_shown(units: int, confidence: float) -> float:
    """The one-sided lower bound on reliability at the end of a test that all units passed."""
    require_positive(units=units)
    require_fraction(confidence=confidence)
    return math.exp(math.log1p(-confidence) / units)


def life_shown_hours(
    test_hours: float,
    life_ratio: float,
    *,
    units: int,
    reliability: float,
    confidence: float,
    beta: float,
) -> float:
    """The one-sided lower bound on the age in use up to which `reliability` holds."""
    require_positive(test_hours=test_hours, life_ratio=life_ratio)
    standard = Weibull(1.0, beta)
    shown = standard.reliable_life_hours(reliability_shown(units, confidence))
    if not 0 < shown < math.inf:
        raise LifeError(f"beta is {beta:g}, too small to compute with; check it")
    return test_hours * life_ratio * standard.reliable_life_hours(reliability) / shown
