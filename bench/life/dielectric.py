"""What currents and losses say about a dielectric."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bench.life.data import column
from bench.life.errors import CannotFit, require_positive
from bench.life.regression import Regression, regress
from bench.life.results import Estimate, Floats, Result

_ABSORPTION_END_S = 10_000.0
_POOR_R_SQUARED = 0.95


@dataclass(frozen=True)
class AbsorptionFit(Result):
    """I = I0·t^(−m), t in seconds. The charge is that from 1 s to 10,000 s."""

    i0_a: Estimate
    m: Estimate
    charge_c: Estimate
    capacitance_f: Estimate
    r_squared: float
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class SchottkyFit(Result):
    """ln I = ln I0 + slope·√V."""

    i0_a: Estimate
    slope_per_sqrt_v: Estimate
    r_squared: float
    warnings: tuple[str, ...]


def absorbed_charge_c(i0_a: float, m: float) -> float:
    span = math.log(_ABSORPTION_END_S)
    # exprel(x) = (eˣ − 1)/x passes smoothly through m = 1.
    return i0_a * span * float(special.exprel((1 - m) * span))


def fit_absorption(
    seconds: ArrayLike, current_a: ArrayLike, voltage_v: float, confidence: float = 0.9
) -> AbsorptionFit:
    """Fit a polarisation or depolarisation current; its sign does not matter."""
    require_positive(voltage=abs(voltage_v))
    times, log_currents = _curve(seconds, current_a, "time")
    if (times <= 0).any():
        raise CannotFit(f"point {(times <= 0).argmax() + 1}: the time is not above 0 s; drop it")
    line = regress(-np.log(times)[:, None], log_currents)
    at_one_second, m = line.row(np.zeros(1)), float(line.coefficients[1])
    # ln(charge) moves like ln I at the charge-weighted mean of ln t.
    log_times = np.linspace(0, math.log(_ABSORPTION_END_S), 201)
    typical = line.row(np.array([-special.softmax((1 - m) * log_times) @ log_times]))
    shift = float((at_one_second - typical) @ line.coefficients)
    charge = line.estimate(typical, confidence).mapped(
        lambda log_current: absorbed_charge_c(np.exp(log_current + shift), m)
    )
    r_squared, warnings = _quality(line, log_currents, "a power of time")
    if m <= 0:
        warnings.append("The current does not fall with time, so it is not absorption.")
    return AbsorptionFit(
        i0_a=line.estimate(at_one_second, confidence).mapped(np.exp),
        m=line.slope(0, confidence),
        charge_c=charge,
        capacitance_f=charge.mapped(lambda coulombs: coulombs / abs(voltage_v)),
        r_squared=r_squared,
        warnings=tuple(warnings),
    )


def fit_schottky(
    voltage_v: ArrayLike, current_a: ArrayLike, confidence: float = 0.9
) -> SchottkyFit:
    volts, log_currents = _curve(np.abs(np.array(voltage_v, dtype=float)), current_a, "voltage")
    line = regress(np.sqrt(volts)[:, None], log_currents)
    r_squared, warnings = _quality(line, log_currents, "Schottky's law")
    if line.coefficients[1] <= 0:
        warnings.append("The current does not rise with voltage, so it is not Schottky emission.")
    return SchottkyFit(
        i0_a=line.estimate(line.row(np.zeros(1)), confidence).mapped(np.exp),
        slope_per_sqrt_v=line.slope(0, confidence),
        r_squared=r_squared,
        warnings=tuple(warnings),
    )


def dissipation_factor(
    capacitance_f: float,
    frequency_hz: float,
    series_ohm: float = 0.0,
    parallel_ohm: float = math.inf,
) -> float:
    """tan δ: the series resistance rules at high frequency, the insulation at very low."""
    require_positive(
        capacitance=capacitance_f, frequency=frequency_hz, insulation=min(parallel_ohm, 1)
    )
    susceptance = 2 * math.pi * frequency_hz * capacitance_f
    return series_ohm * susceptance + 1 / (parallel_ohm * susceptance)


def _curve(x: ArrayLike, current_a: ArrayLike, name: str) -> tuple[Floats, Floats]:
    values = np.array(x, dtype=float, ndmin=1)
    currents = column(current_a, len(values), "current")
    if len(np.unique(values)) < 3:
        raise CannotFit(f"the fit needs currents at three or more values of {name}; measure more")
    wrong = ~np.isfinite(values + currents) | (currents * np.sign(np.nanmedian(currents)) <= 0)
    if wrong.any():
        raise CannotFit(
            f"point {wrong.argmax() + 1}: the reading is missing, zero or of the opposite sign, "
            "as in the meter's noise; fit only the points above the noise"
        )
    return values, np.log(np.abs(currents))


def _quality(line: Regression, y: Floats, law: str) -> tuple[float, list[str]]:
    total = float(y.var() * len(y))
    r_squared = 1 - line.residual_squares / total if total > 1e-20 else 0.0
    poor = f"The current follows {law} poorly (R² = {r_squared:.2f})."
    return r_squared, [poor] if r_squared < _POOR_R_SQUARED else []
