"""Points for a probability plot, which do not depend on the fitted distribution."""

from dataclasses import dataclass

import numpy as np

from bench.life.data import LifeData
from bench.life.results import Floats, Result


@dataclass(frozen=True)
class PlotPoint(Result):
    """`value` is hours, or volts in a breakdown test."""

    value: float
    probability: float
    extrapolated: bool = False


def plotting_positions(data: LifeData) -> tuple[PlotPoint, ...]:
    """Median ranks adjusted for survivors; Turnbull's estimate if failures were inspected."""
    if np.isnan(data.last_good_hours).all():
        return _median_ranks(data)
    return _turnbull(data)


def _median_ranks(data: LifeData) -> tuple[PlotPoint, ...]:
    """Johnson's ranks in Benard's formula. Tied failures give one point, at their mean rank."""
    total = remaining = float(data.count.sum())
    rank, points = 0.0, []
    for row in np.lexsort((~data.failed, data.hours)):
        count = float(data.count[row])
        if data.failed[row]:
            increment = (total + 1 - rank) / (remaining + 1)
            probability = (rank + increment * (count + 1) / 2 - 0.3) / (total + 0.4)
            points.append(
                PlotPoint(float(data.hours[row]), probability, bool(data.extrapolated[row]))
            )
            rank += increment * count
        remaining -= count
    return tuple(points)


def _turnbull(data: LifeData) -> tuple[PlotPoint, ...]:
    # Each row's failure lies in one of a run of bins, each of which ends at one of `ends`.
    ends = np.append(np.unique(data.hours[data.failed]), np.inf)
    after = np.where(data.failed, data.last_good_hours, data.hours)
    last = ends.searchsorted(np.where(data.failed, data.hours, np.inf))
    first = np.where(np.isnan(after), last, ends.searchsorted(after, side="right"))
    mass: Floats = np.full(len(ends), 1 / len(ends))
    for _ in range(2000):
        below = np.concatenate([[0.0], mass.cumsum()])
        claim = data.count / (below[last + 1] - below[first]) / data.count.sum()
        size = len(ends) + 1
        factor = (np.bincount(first, claim, size) - np.bincount(last + 1, claim, size)).cumsum()
        previous, mass = mass, mass * factor[:-1]
        if np.abs(mass - previous).max() < 1e-9:
            break
    return tuple(
        PlotPoint(float(hours), float(probability))
        for hours, probability, step in zip(ends, mass.cumsum(), mass, strict=True)
        if step > 1e-6 and probability < 1 - 1e-9
    )
