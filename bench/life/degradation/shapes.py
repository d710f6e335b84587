"""The catalogue of path shapes, with time in multiples of the group's test so far.

Every shape is 0 at time 0 and 1 at time 1, so a unit's amplitude is the damage done so far.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from bench.life.degradation.results import Array

FAMILY_PRIORS = {"linear": 0.3, "power": 0.2, "weibull": 0.15, "plateau": 0.35}
HORIZON = 1000.0
"""No forecast goes beyond this multiple of the test so far."""

_TIMES = np.r_[0, np.geomspace(1e-5, 0.04, 60)[:-1], np.linspace(0.04, 1, 193)]
_TIMES = np.r_[_TIMES, np.geomspace(1, 8, 160)[1:], np.geomspace(8, HORIZON, 100)[1:]]
_MAX_GROWTH = 1e9
_LEAST_SEEN = 0.004
"""A drop of which less has happened is not yet in the data; it counts as a later onset."""
_LOOK_AHEAD = 3.0


class _Block(NamedTuple):
    """Shapes of one form. Units of one lot lie about 1 apart in `places`."""

    family: str
    curves: Array
    places: Array
    weight: float = 1.0


@dataclass(frozen=True)
class Catalogue:
    table: Array
    """By time and shape."""
    families: dict[str, slice]
    prior: Array
    kinship: list[tuple[slice, Array]]
    """For each form, the chance of a unit's shape (column) given its lot's (row)."""
    growth: Array
    """Each shape's value at three times the test so far."""
    by_growth: np.ndarray
    gathers_speed: np.ndarray

    def at(self, times: Array) -> Array:
        """By time and shape."""
        place = np.interp(times, _TIMES, np.arange(_TIMES.size))
        below = np.minimum(place.astype(int), _TIMES.size - 2)
        share = (place - below).astype(np.float32)[:, None]
        curves: Array = self.table[below] * (1 - share) + self.table[below + 1] * share
        return curves


@cache
def catalogue(family: str | None = None) -> Catalogue:
    """Of one family, or of all."""
    blocks = [block for block in _blocks() if family in (None, block.family)]
    priors, kinship, start = [], [], 0
    families: dict[str, slice] = {}
    for block in blocks:
        count = len(block.places)
        family_weight = sum(other.weight for other in blocks if other.family == block.family)
        share = FAMILY_PRIORS[block.family] * block.weight / family_weight
        priors.append(np.full(count, share / count))
        distance = ((block.places[:, None] - block.places[None]) ** 2).sum(axis=2)
        near = (1 + distance.astype(np.float32) / 4) ** -4
        kinship.append((slice(start, start + count), near / near.sum(axis=1, keepdims=True)))
        first = families[block.family].start if block.family in families else start
        start += count
        families[block.family] = slice(first, start)
    table = np.hstack([block.curves for block in blocks])
    table = np.minimum(table / table[np.searchsorted(_TIMES, 1)], _MAX_GROWTH)
    table = np.where(table < 1e-9, 0, table).astype(np.float32, order="C")
    prior = np.concatenate(priors).astype(np.float32)
    growth = table[np.searchsorted(_TIMES, _LOOK_AHEAD)]
    return Catalogue(
        table,
        families,
        prior / prior.sum(),
        kinship,
        growth,
        np.argsort(growth, kind="stable"),
        growth > _LOOK_AHEAD + 1,
    )


def _pairs(first: Array, second: Array) -> tuple[Array, Array]:
    return np.repeat(first, second.size), np.tile(second, first.size)


def _blocks() -> Iterator[_Block]:
    time = _TIMES[:, None]
    yield _Block("linear", time, np.zeros((1, 1)))

    power = 2 ** np.linspace(-2, 2, 97)
    yield _Block("power", time**power, np.log(power)[:, None] / 0.05)

    exponent, scale = _pairs(
        2 ** np.linspace(-1, 2.8, 20), np.r_[np.geomspace(0.15, 2, 25), 2.4, 3, 4, 6, 10]
    )
    curves = -np.expm1(-((time / scale) ** exponent))
    places = np.c_[np.log(exponent) / 0.1, np.log(scale) / 0.15]
    yield _seen(_Block("weibull", curves, places))

    # The drop starts at `delay` and takes about `length`; some parts creep on after it.
    delay, ratio = _pairs(
        np.r_[0.03, 0.06, np.linspace(0.09, 0.45, 13), np.linspace(0.49, 0.97, 13)],
        np.geomspace(0.3, 5, 12),
    )
    length = ratio * np.maximum(delay, 0.15)
    progress = (time - delay) / length
    places = np.c_[np.log(delay + 0.1) / 0.1, np.log(length) / 0.18]
    for drop in _DROPS:
        fallen = drop(progress)
        fallen = fallen - fallen[0]
        creep = np.cumsum(fallen * np.diff(progress, axis=0, prepend=progress[:1]), axis=0)
        yield _seen(_Block("plateau", fallen, places))
        yield _seen(_Block("plateau", fallen + 0.08 * creep, places, weight=0.7))


def _seen(block: _Block) -> _Block:
    keep = block.curves[np.searchsorted(_TIMES, 1)] >= _LEAST_SEEN
    return block._replace(curves=block.curves[:, keep], places=block.places[keep])


_DROPS: tuple[Callable[[Array], Array], ...] = (
    lambda progress: np.clip(progress, 0, 1),
    lambda progress: -np.expm1(-2 * np.maximum(progress, 0)),
    lambda progress: -np.expm1(-((1.6 * np.maximum(progress, 0)) ** 2)),
    lambda progress: (1 + np.tanh(3 * (progress - 0.5))) / 2,
)
