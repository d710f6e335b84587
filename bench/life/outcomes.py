"""Everything that could have happened to the units of a test, weighted by the fitted model.

The small-sample correction needs expectations over repeats of the test. Summing over these
outcomes gives them without random numbers. The data show how the test was run: a cell ended when
its survivors were taken out, and was inspected at the times that its failures name.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.polynomial.legendre import leggauss

from bench.life.cells import unit_cells
from bench.life.data import LifeData
from bench.life.fit import LifeFit
from bench.life.likelihood import Likelihood, Point
from bench.life.results import Flags, Floats, Indices

_NODES, _WEIGHTS = leggauss(20)
_MOST_INSPECTIONS = 40
_MOST_UNITS = 120  # only ratios of expectations matter, so a large test is sampled


class Outcomes:
    def __init__(self, fit: LifeFit) -> None:
        data = fit.data
        units, counts = _representatives(data)
        cell = unit_cells(data)
        blocks = [_outcomes_of(fit, unit, cell == cell[unit]) for unit in units]
        sizes = [block.shape[1] for block in blocks]
        last_good, hours, failed, width = np.hstack(blocks)
        rows = units.repeat(sizes)
        possible = replace(
            data.rows(rows),
            hours=hours,
            failed=failed > 0,
            last_good_hours=last_good,
            log_sd=data.log_sd[rows] * failed,
        )
        self._likelihood = Likelihood(
            fit.distribution, possible, fit.design[rows], fit.likelihood.log_time_unit
        )
        values, scores = _stacked(self._likelihood.at(fit.top.theta))
        weights = (counts.repeat(sizes) * width)[self._likelihood.order] * np.exp(values)
        self._likely = weights > 1e-9 * np.nanmax(weights)
        self._values, self._scores = values[self._likely], scores[self._likely]
        self._weighted = self._scores.T * weights[self._likely]

    def information(self) -> Floats:
        return np.asarray(self._weighted @ self._scores)

    def covariances(self, theta: Floats) -> tuple[Floats, Floats]:
        """Of the score at the fit with the drop in log-likelihood to θ, and with θ's score."""
        with np.errstate(all="ignore"):
            values, scores = _stacked(self._likelihood.at(theta))
            drop = self._values - values[self._likely]
            return self._weighted @ drop, self._weighted @ scores[self._likely]


def _stacked(point: Point) -> tuple[Floats, Floats]:
    return (
        np.concatenate([part.value for part in point.rows]),
        np.vstack([part.gradient for part in point.rows]),
    )


def _representatives(data: LifeData) -> tuple[Indices, Floats]:
    if len(data.hours) <= _MOST_UNITS:
        return np.arange(len(data.hours)), data.count
    order = np.lexsort((data.hours, unit_cells(data)))
    marks = (np.arange(_MOST_UNITS) + 0.5) * data.count.sum() / _MOST_UNITS
    picked = order[data.count[order].cumsum().searchsorted(marks)]
    units, counts = np.unique(picked, return_counts=True)
    return units, counts.astype(float)


def _outcomes_of(fit: LifeFit, unit: int, cell: Flags) -> Floats:
    """Rows of last good hours, hours, failed, and the width that a density stands for."""
    data = fit.data
    end = _planned_end(data, unit, cell)
    inspected = ~np.isnan(data.last_good_hours)
    like = cell if (cell & data.failed).any() else np.ones_like(cell)
    first, last = _likely_log_hours(fit, unit)
    edges = None
    if inspected[unit] or (not data.failed[unit] and inspected[like].any()):
        edges = _inspections(data, like & inspected, math.exp(first), min(math.exp(last), end))
    if edges is not None:
        edges = np.unique(np.concatenate([[0.0, end], edges[edges < end]]))
        edges = edges[np.isfinite(edges)]
        end, ones = edges[-1], np.ones(len(edges) - 1)
        failures = np.array([edges[:-1], edges[1:], ones, ones])
    else:
        last = min(last + 3 * data.log_sd[unit], math.log(end))
        half = max(last - first + 3 * data.log_sd[unit], 3 / fit.top.theta[0]) / 2
        hours = np.exp(last - half * (1 + _NODES))
        failures = np.array([hours * np.nan, hours, np.ones_like(hours), half * _WEIGHTS])
    return failures if math.isinf(end) else np.column_stack([failures, [np.nan, end, 0.0, 1.0]])


def _inspections(data: LifeData, rows: Flags, first: float, last: float) -> Floats | None:
    """The hours of the inspections, or None if they were so frequent that times are exact."""
    seen = np.concatenate([data.last_good_hours[rows], data.hours[rows]])
    interval = float(np.median(data.hours[rows] - data.last_good_hours[rows]))
    if (last - first) / interval > _MOST_INSPECTIONS:
        return None
    # Inspections that found nothing leave no trace; take them to have kept the usual interval.
    regular = np.arange(first // interval, last / interval + 1) * interval + seen.max() % interval
    unseen = np.abs(regular[:, None] - seen).min(axis=1) > interval / 2
    return np.concatenate([seen, regular[unseen]])


def _planned_end(data: LifeData, unit: int, cell: Flags) -> float:
    if not data.failed[unit]:
        return float(data.hours[unit])
    for survivors in (cell & ~data.failed, ~data.failed):
        end = float(data.hours[survivors].max(initial=0.0))
        if end >= data.hours[cell].max() and not data.extrapolated[unit]:
            return end
    return math.inf


def _likely_log_hours(fit: LifeFit, unit: int) -> tuple[float, float]:
    """The range of ln t that holds nearly all of this unit's chance of failing."""
    theta, x = fit.top.theta, fit.design[unit]
    starts = fit.data.step_starts_hours[unit]
    ageing = np.isfinite(x).all(axis=1) & np.isfinite(starts)
    spans = np.diff(np.minimum(starts, 1e100), append=1e100)[ageing]
    log_lives = x[ageing] @ theta[1:] / theta[0] + fit.likelihood.log_time_unit
    lives = np.exp(log_lives.clip(-150, 150))
    damage = np.concatenate([[0.0], np.cumsum(spans / lives)[:-1]])
    z = np.array([fit.distribution.quantile(p) for p in (1e-4, 1 - 1e-6)])
    wanted = np.exp((z / theta[0]).clip(-150, 150))
    step = damage.searchsorted(wanted) - 1
    first, last = np.log(starts[ageing][step] + (wanted - damage[step]) * lives[step])
    return float(first), float(last)
