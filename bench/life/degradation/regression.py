"""Fits every shape to units that share their reading times, in closed form.

A path is an offset, an amplitude times a shape, optional side effects (an early rise, a steady
drift), a random walk for whatever the shape misses, and reading noise.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bench.life.degradation.results import Array

_VAGUE = 1e-9


class Background(NamedTuple):
    """All that a path holds besides its shape."""

    wander: float = 0.0
    """The variance of the random walk over the test so far, in reading variances."""
    rise_time: float | None = None
    drift: bool = False

    def terms(self, times: Array) -> Array:
        columns = [np.ones_like(times)]
        if self.rise_time:
            columns.append(-np.expm1(-times / self.rise_time))
        if self.drift:
            columns.append(times)
        return np.column_stack(columns)


class Fits(NamedTuple):
    """By unit and shape; `information` is by shape alone."""

    amplitude: Array
    residual: Array
    information: Array


@dataclass(frozen=True)
class Regression:
    times: Array
    background: Background
    precision: Array
    term_weights: Array
    """Turns readings into the sizes of the background's terms."""
    term_covariance: Array
    whitener: Array
    """Removes the background's terms and leaves independent noise."""
    log_volume: float

    @classmethod
    def of(cls, times: Array, background: Background) -> "Regression":
        covariance = np.eye(times.size) + background.wander * np.minimum.outer(times, times)
        root = np.linalg.inv(np.linalg.cholesky(covariance))
        terms = root @ background.terms(times)
        normal = terms.T @ terms
        normal += _VAGUE * np.diag(np.diag(normal) + _VAGUE)
        term_covariance = np.linalg.inv(normal)
        term_weights = term_covariance @ terms.T @ root
        log_volume = np.log(np.diag(root)).sum() - np.linalg.slogdet(normal)[1] / 2
        whitener = root - terms @ term_weights
        return cls(
            times, background, root.T @ root, term_weights, term_covariance, whitener, log_volume
        )

    @property
    def freedom(self) -> int:
        """Readings left over once the terms and the amplitude are fitted."""
        return max(self.times.size - len(self.term_weights) - 1, 0)

    def fit(self, shapes: Array, damage: Array, ridge: float) -> Fits:
        """`shapes` is by time and shape, `damage` by unit and time."""
        white_shapes, white_damage = self.whitener @ shapes, damage @ self.whitener.T
        information = np.einsum("tk,tk->k", white_shapes, white_shapes) + ridge
        overlap = white_damage @ white_shapes
        amplitude = overlap / information
        overlap *= amplitude
        residual = ((white_damage**2).sum(axis=1, keepdims=True) - overlap).astype(np.float32)
        # Past this difference, single precision is enough, and twice as quick.
        return Fits(amplitude.astype(np.float32), np.abs(residual), information.astype(np.float32))

    def carry(self, times: Array) -> tuple[Array, Array]:
        """Weights that carry the background from the readings to `times`, and their variance."""
        wander = self.background.wander
        shared = wander * np.minimum.outer(times, self.times)
        from_walk = shared @ self.precision
        unexplained = self.background.terms(times) - from_walk @ self.background.terms(self.times)
        variance = (
            wander * times
            - (from_walk * shared).sum(axis=1)
            + ((unexplained @ self.term_covariance) * unexplained).sum(axis=1)
        )
        return from_walk + unexplained @ self.term_weights, np.maximum(variance, 0)
