"""Weighted least squares with Student's bounds."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from bench.life.errors import require_fraction
from bench.life.results import Estimate, Floats


@dataclass(frozen=True, eq=False)
class Regression:
    """y = a + (x − centre)·slopes. The variance is that of a point of weight one."""

    centre: Floats
    coefficients: Floats
    unscaled_covariance: Floats
    residual_squares: float
    degrees: int

    def row(self, x: Floats) -> Floats:
        return np.concatenate([[1.0], x - self.centre])

    def estimate(self, row: Floats, confidence: float) -> Estimate:
        """Of row·coefficients; the bounds are open when no point is left to show the scatter."""
        require_fraction(confidence=confidence)
        value = float(row @ self.coefficients)
        if self.degrees < 1:
            return Estimate(value, None, None)
        variance = self.residual_squares / self.degrees * (row @ self.unscaled_covariance @ row)
        half = float(special.stdtrit(self.degrees, (1 + confidence) / 2) * np.sqrt(variance))
        return Estimate(value, value - half, value + half)

    def slope(self, index: int, confidence: float) -> Estimate:
        return self.estimate(np.eye(len(self.coefficients))[index + 1], confidence)


def regress(x: Floats, y: Floats, weights: Floats | None = None) -> Regression:
    """`x` is point × covariate, and must have full rank."""
    roots = np.ones(len(y)) if weights is None else np.sqrt(weights)
    centre = x.mean(axis=0)
    design = np.column_stack([np.ones(len(y)), x - centre]) * roots[:, None]
    inverse = np.linalg.pinv(design)
    coefficients = inverse @ (y * roots)
    residuals = y * roots - design @ coefficients
    squares = float(residuals @ residuals)
    return Regression(centre, coefficients, inverse @ inverse.T, squares, len(y) - design.shape[1])
