"""Newton's method within a linear subspace, which is what every fixed parameter amounts to."""

import math

import numpy as np

from bench.life.likelihood import Likelihood, Point
from bench.life.results import Floats

LARGEST_ALPHA = 1e5  # a Weibull shape beyond this means that the likelihood has no maximum
_LONGEST_STEP = 10.0


def null_space(rows: Floats) -> Floats:
    """An orthonormal basis of the directions that independent constraints leave free."""
    if not len(rows):
        return np.eye(rows.shape[1])
    return np.linalg.svd(rows)[2][len(rows) :].T


def maximise(
    likelihood: Likelihood,
    point: Point,
    free: Floats,
    tolerance: float = 1e-12,
    most_steps: int = 200,
) -> tuple[Point, bool]:
    """Climb from `point` along the columns of `free`; also say whether the top was reached."""
    for _ in range(most_steps):
        if point.theta[0] > LARGEST_ALPHA or not math.isfinite(point.value):
            break
        curvatures, axes = np.linalg.eigh(free.T @ point.information @ free)
        axes = free @ axes
        slopes = point.gradient @ axes
        # The magnitude keeps the step uphill where step stress makes the surface a saddle.
        lengths = slopes / np.maximum(np.abs(curvatures), 1e-13)
        longest = _LONGEST_STEP * max(1.0, point.theta[0])
        lengths = lengths.clip(-longest, longest)
        gain = float(lengths @ slopes)
        if gain < tolerance:
            return point, True
        step = axes @ lengths
        rounding = 1e-13 * (1 + abs(point.value))
        for _ in range(30):
            trial = likelihood.at(point.theta + step)
            if trial.value >= point.value - rounding:
                break
            step /= 2
        else:
            return point, gain < 1e-6
        if gain < 1e-8 and trial.value <= point.value:
            return trial, True
        point = trial
    return point, False
