"""The uncertainty of failure times that come from a degradation path.

A unit's own error is already in the scatter of the extrapolated times, so the likelihood takes it
out again; adding it would count it twice. An error that a whole cell shares, such as doubt about
the path's shape, leaves no trace in the scatter, so it is added to the bounds.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bench.life.cells import unit_cells
from bench.life.data import LifeData
from bench.life.errors import CannotFit
from bench.life.results import Floats

# Own errors may explain at most half the variance seen within cells. Without a limit, a test that
# happens to be tight would claim that all its units are identical.
_LARGEST_OWN_SHARE = 0.5


def split_draws(hours: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """Turn joint draws of one cell's times (draw × unit) into hours, log_sd and shared_log_sd."""
    draws = np.array(hours, dtype=float, ndmin=2)
    if len(draws) < 2 or not (np.isfinite(draws) & (draws > 0)).all():
        raise CannotFit(
            "the draws must be two or more finite times for each unit; "
            "enter a unit whose path may never reach the limit as a survivor"
        )
    logs = np.log(draws)
    covariance = np.atleast_2d(np.cov(logs, rowvar=False))
    variance, units = np.diag(covariance), logs.shape[1]
    sd = np.sqrt(variance)
    possible = sd.sum() ** 2 - variance.sum()
    shared = (covariance.sum() - variance.sum()) / possible if units > 1 and possible > 0 else 1.0
    shared = min(max(shared, 0.0), 1.0)
    return np.exp(np.median(logs, axis=0)), sd * (1 - shared) ** 0.5, sd * shared**0.5


def reconciled(data: LifeData) -> LifeData:
    """Limit own errors to what the scatter allows; what cannot be own is shared."""
    if not data.log_sd.any():
        return data
    shared, cell = data.shared_log_sd.copy(), unit_cells(data)
    seen = claimed = 0.0
    for index in np.unique(cell[data.log_sd > 0]):
        rows = (cell == index) & data.failed
        logs, counts, own = np.log(data.hours[rows]), data.count[rows], data.log_sd[rows]
        degrees, variance = counts.sum() - 1, np.average(own**2, weights=counts)
        squares = counts @ (logs - np.average(logs, weights=counts)) ** 2
        most = squares / special.chdtri(degrees, 0.95) if degrees else variance
        shared[rows] = np.hypot(shared[rows], own * max(1 - most / variance, 0.0) ** 0.5)
        seen, claimed = seen + squares, claimed + degrees * variance
    # One factor for all cells, or a cell that is tight by chance would gain weight.
    factor = min(1.0, _LARGEST_OWN_SHARE * seen / claimed) ** 0.5 if claimed else 1.0
    return replace(data, log_sd=data.log_sd * factor, shared_log_sd=shared)


def shifted_cells(data: LifeData, share_of_sd: float) -> Iterator[LifeData]:
    """The data with one cell at a time moved by a share of its common error."""
    if not data.shared_log_sd.any():
        return
    cell = unit_cells(data)
    for index in np.unique(cell[data.shared_log_sd > 0]):
        shift = share_of_sd * data.shared_log_sd * (cell == index)
        yield replace(data, hours=data.hours * np.exp(shift))
