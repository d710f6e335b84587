"""The Weibull distribution of breakdown voltages."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bench.life.bounds import Bounds
from bench.life.data import column, life_data
from bench.life.errors import CannotFit
from bench.life.fit import fit_life
from bench.life.positions import PlotPoint, plotting_positions
from bench.life.results import Estimate, Result
from bench.life.stress import Stress

_FEW_BREAKDOWNS = 5


@dataclass(frozen=True)
class BreakdownFit(Result):
    """63.2 % break down below the characteristic voltage, 1 % below `v1_v`, 10 % below `v10_v`."""

    beta: Estimate
    characteristic_v: Estimate
    v1_v: Estimate
    v10_v: Estimate
    confidence: float
    units: int
    breakdowns: int
    points: tuple[PlotPoint, ...]
    warnings: tuple[str, ...]


def fit_breakdown(
    voltage_v: ArrayLike,
    broke_down: ArrayLike = True,
    *,
    last_held_v: ArrayLike | None = None,
    beta: float | None = None,
    confidence: float = 0.9,
) -> BreakdownFit:
    """A unit that held to the top of the ramp has that voltage and `broke_down` false.

    In a stepped ramp, `last_held_v` is the last step that a broken unit withstood.
    """
    volts = np.abs(np.array(voltage_v, dtype=float, ndmin=1))
    held = np.abs(column(last_held_v, len(volts), "last_held_v"))
    if (wrong := ~np.isfinite(volts) | (volts == 0) | (held > volts)).any():
        raise CannotFit(
            f"unit {wrong.argmax() + 1}: the voltage is missing, zero or below the last one held; "
            "correct it, or leave out a unit that was shorted before the ramp"
        )
    broke = column(broke_down, len(volts), "broke_down")
    data = life_data(volts, broke, last_good_hours=np.where(broke, held, np.nan))
    try:
        fit = fit_life(data, fixed=None if beta is None else {"beta": beta})
    except CannotFit as error:
        raise CannotFit(
            f"{data.failures:g} of {len(volts)} units broke down, which does not show the scatter "
            "of breakdown voltage; ramp higher or in finer steps, test more units, or fix beta"
        ) from error
    limits, anywhere = Bounds(fit, confidence), Stress()
    few = f"Only {data.failures:g} of {len(volts)} units broke down; rely on the bounds."
    return BreakdownFit(
        beta=limits.shape(),
        characteristic_v=limits.characteristic_life_hours(anywhere),
        v1_v=limits.life_hours(0.01, anywhere),
        v10_v=limits.life_hours(0.1, anywhere),
        confidence=confidence,
        units=len(volts),
        breakdowns=int(data.failures),
        points=plotting_positions(data),
        warnings=(few,) if data.failures < _FEW_BREAKDOWNS else (),
    )
