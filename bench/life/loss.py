"""KEMET's fit: acceleration from the capacitance that each cell lost, when nothing has failed.

A cell's rate of ageing is taken as its mean loss per hour. That overstates the ageing of mild
cells if the loss levels out, and understates it while a cell is still in its delay.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bench.life.acceleration import AccelerationModel, unphysical_signs
from bench.life.cells import choose_terms, group_stresses
from bench.life.data import check_stresses, column, stress_columns
from bench.life.diagnostics import far_extrapolation
from bench.life.errors import CannotFit, require_positive
from bench.life.regression import Regression, regress
from bench.life.results import Estimate, Floats, Indices, Result
from bench.life.stress import Stress, covariates, covariates_at, doubtful_units

_ENOUGH_SPARE_CELLS = 3


@dataclass(frozen=True)
class LossCell(Result):
    """`acceleration` is the cell's measured rate over the fitted rate at the reference."""

    stress: Stress
    units: int
    loss_pct_per_1000h: float
    acceleration: float


@dataclass(frozen=True)
class LossFit(Result):
    """`life_ratio` is life in use over life at the reference; `hours_to_limit` is in use."""

    parameters: Mapping[str, Estimate]
    confidence: float
    reference: Stress
    use: Stress | None
    life_ratio: Estimate | None
    hours_to_limit: Estimate | None
    cells: tuple[LossCell, ...]
    warnings: tuple[str, ...]


def fit_loss(
    delta_c_pct: ArrayLike,
    hours: ArrayLike,
    *,
    temperature_c: ArrayLike | None = None,
    voltage_v: ArrayLike | None = None,
    humidity_pct: ArrayLike | None = None,
    reference: Stress | None = None,
    use: Stress | None = None,
    limit_pct: float = -10.0,
    terms: Iterable[str] | None = None,
    fixed: Mapping[str, float] | None = None,
    confidence: float = 0.9,
) -> LossFit:
    """One ΔC/C for each unit, negative for a loss. The reference defaults to the fastest cell."""
    require_positive(limit=abs(limit_pct))
    change = np.array(delta_c_pct, dtype=float, ndmin=1)
    times = column(hours, len(change), "hours")
    if not change.size or not (np.isfinite(change + times) & (times > 0)).all():
        raise CannotFit("a ΔC/C or its hours are missing or zero; give both for every unit")
    stresses = stress_columns((temperature_c, voltage_v, humidity_pct), len(change))
    check_stresses(stresses[:, None])
    known = AccelerationModel(fixed or {})
    cell, levels = group_stresses(stresses)
    chosen = choose_terms(levels, terms, known.terms, ("ea_ev", "gamma_per_v", "m"))
    free = tuple(term for term in chosen if term not in known.terms)
    known_values = np.array([known.coefficients[term] for term in known.terms])

    units = np.bincount(cell)
    measured = np.column_stack([np.bincount(cell, values) / units for values in stresses.T])
    rates = -change / times
    mean_rates = np.bincount(cell, rates) / units
    for index, stress in enumerate(map(Stress.from_array, measured)):
        covariates_at(chosen, stress)  # refuses zero under a power law
        if mean_rates[index] <= 0:
            raise CannotFit(
                f"the cell at {stress} has lost no capacitance yet; test longer or leave it out"
            )
    log_lives = -np.log(mean_rates) - covariates(known.terms, measured) @ known_values
    line = regress(covariates(free, measured), log_lives, units.astype(float))
    line, misfit = _with_unit_scatter(line, rates / mean_rates[cell], cell)

    def log_life(stress: Stress, less: Stress | None = None) -> Estimate:
        """ln(hours to lose 1 %), or its difference between two stresses."""
        row, offset = line.row(covariates_at(free, stress)), covariates_at(known.terms, stress)
        if less is not None:
            row = row - line.row(covariates_at(free, less))
            offset = offset - covariates_at(known.terms, less)
        return line.estimate(row, confidence).mapped(lambda value: value + offset @ known_values)

    reference = reference or Stress.from_array(measured[mean_rates.argmax()])
    reference_life = math.exp(log_life(reference).estimate or 0.0)
    parameters = {term: line.slope(index, confidence) for index, term in enumerate(free)}
    parameters |= {term: Estimate(v, v, v) for term, v in known.coefficients.items()}
    values = {term: found.estimate for term, found in parameters.items()}
    warnings = [
        "Loss per hour stands in for the rate of ageing. Where loss is not steady in time the "
        "factors are biased, which the bounds do not cover.",
        *misfit,
        *doubtful_units(stresses),
        *unphysical_signs(values),
        *(far_extrapolation(chosen, values, measured, use, known.terms) if use else []),
    ]
    return LossFit(
        parameters=parameters,
        confidence=confidence,
        reference=reference,
        use=use,
        life_ratio=log_life(use, reference).mapped(np.exp) if use else None,
        hours_to_limit=log_life(use).mapped(lambda y: abs(limit_pct) * np.exp(y)) if use else None,
        cells=tuple(
            LossCell(Stress.from_array(stress), int(count), 1000 * rate, rate * reference_life)
            for stress, count, rate in zip(measured, units, mean_rates.tolist(), strict=True)
        ),
        warnings=tuple(warnings),
    )


def _with_unit_scatter(
    line: Regression, relative_rates: Floats, cell: Indices
) -> tuple[Regression, list[str]]:
    """Cells stray from the law by more than their units do, so their own scatter comes first."""
    squares, degrees = float(((relative_rates - 1) ** 2).sum()), len(cell) - int(cell.max()) - 1
    if not degrees + line.degrees:
        return line, ["There is one unit for each parameter, so the bounds are open."]
    misfit = False
    if degrees and line.degrees and squares:
        ratio = (line.residual_squares / line.degrees) / (squares / degrees)
        misfit = special.fdtrc(line.degrees, degrees, ratio) < 0.01
    if misfit:
        return line, ["Lack of fit: the cells stray from the laws by more than their units do."]
    if line.degrees >= _ENOUGH_SPARE_CELLS:
        return line, []
    total = line.residual_squares + squares
    return replace(line, residual_squares=total, degrees=line.degrees + degrees), []
