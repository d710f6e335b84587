"""A fixed, evenly spread sample of possible futures, so that a forecast never varies."""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from scipy.special import chdtri, ndtri

from bench.life.degradation.results import Array

COUNT = 400
LEVELS = (np.arange(COUNT) + 0.5) / COUNT
_NORMALS = ndtri(LEVELS)


@cache
def _order(stream: str) -> np.ndarray:
    return np.random.default_rng(list(stream.encode())).permutation(COUNT)


def _own_order(stream: str, unit: int) -> np.ndarray:
    order, shift = _order(stream), 37 * unit % COUNT
    return np.concatenate([order[shift:], order[:shift]])


def uniform(stream: str) -> Array:
    """The same for every unit: what the whole group has in common."""
    values: Array = LEVELS[_order(stream)]
    return values


def normal(stream: str, unit: int = 0) -> Array:
    """Units with different numbers get unrelated values."""
    values: Array = _NORMALS[_own_order(stream, unit)]
    return values


@lru_cache(maxsize=256)
def _spread_factors(freedom: float) -> Array:
    factors: Array = np.sqrt(freedom / chdtri(freedom, LEVELS))
    return factors


def spread_factor(freedom: float, unit: int) -> Array:
    """Turns normal draws into Student's t, for a noise level that is itself estimated."""
    return _spread_factors(freedom).take(_own_order("noise", unit))


@dataclass(frozen=True)
class Futures:
    """One unit's possible paths, as damage by hour and draw."""

    hours: Array
    estimate: Array
    damage: Array
    hours_to_limit: Array
    """By draw; infinite where the limit is never reached."""
    estimated_hours: float
    log_sd: float
    shared_log_sd: float
    damage_per_hour: float
    quiet: bool
    """True while no wear shows that could be extrapolated."""


def quantiles(draws: Array, *levels: float) -> Array:
    """Along the last axis, by level first. Never interpolates, so infinities are safe."""
    return np.sort(draws, axis=-1)[..., [int(level * COUNT) for level in levels]].T


def log_sd(hours: Array) -> float:
    """From the central 68 %, or from its lower half if the upper is open."""
    with np.errstate(divide="ignore"):
        low, middle, high = (float(x) for x in np.log(quantiles(hours, 0.16, 0.5, 0.84)))
    return (high - low) / 2 if np.isfinite(high) else middle - low
