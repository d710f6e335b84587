"""A stress, and the laws by which it shortens life.

Every law has the form ln(life) = constant + coefficient × transform(stress), with its sign chosen
so that a positive coefficient is the physical one. Laws combine by adding.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from bench.life.errors import LifeError
from bench.life.results import Floats, Result

BOLTZMANN_EV_PER_K = 8.617333262e-5
ZERO_C_IN_K = 273.15
HOURS_PER_YEAR = 8760.0

# Arrays of stresses hold these along their last axis, with NaN for one that is not given.
AXES = ("temperature_c", "voltage_v", "humidity_pct")
AXIS_NAMES = ("temperature", "voltage", "humidity")
AXIS_UNITS = ("°C", "V", "%RH")
TEMPERATURE, VOLTAGE, HUMIDITY = range(3)
_POSSIBLE = ("above −273.15 °C", "of 0 V or more (the magnitude)", "from 0 to 100 %RH")


@dataclass(frozen=True)
class Stress(Result):
    temperature_c: float | None = None
    voltage_v: float | None = None
    humidity_pct: float | None = None

    def __post_init__(self) -> None:
        if found := first_impossible(self.as_array()[None]):
            raise LifeError(found[1])

    @classmethod
    def from_array(cls, values: Floats) -> "Stress":
        return cls(*(None if math.isnan(value) else float(value) for value in values))

    def as_array(self) -> Floats:
        return np.array([self.temperature_c, self.voltage_v, self.humidity_pct], dtype=float)

    def __str__(self) -> str:
        parts = [
            f"{value:.5g} {unit}"
            for value, unit in zip(self.as_array(), AXIS_UNITS, strict=True)
            if not math.isnan(value)
        ]
        return ", ".join(parts) or "the test's stress"


def first_impossible(stresses: Floats) -> tuple[int, str] | None:
    """The first row that no chamber or supply can give, and what is wrong with it."""
    temperature, voltage, humidity = stresses.T
    wrong = np.isinf(stresses) | np.column_stack(
        [temperature <= -ZERO_C_IN_K, voltage < 0, (humidity < 0) | (humidity > 100)]
    )
    if not wrong.any():
        return None
    row, axis = np.argwhere(wrong)[0]
    value = f"{stresses[row, axis]:g} {AXIS_UNITS[axis]}"
    return int(row), f"a {AXIS_NAMES[axis]} of {value} is impossible; give one {_POSSIBLE[axis]}"


def doubtful_units(stresses: Floats) -> list[str]:
    """Questions about units that no fit statistic would raise."""
    questions = []
    temperature, _, humidity = stresses.reshape(-1, 3).T
    if (temperature >= 250).all():
        questions.append(
            f"Are the temperatures in kelvin? They are taken as °C, and the lowest is "
            f"{temperature.min():g}. If so, subtract 273.15."
        )
    elif (temperature > 320).any():
        questions.append(
            f"Is {np.nanmax(temperature):g} a temperature in kelvin? It is read as °C."
        )
    fractions = humidity[(humidity > 0) & (humidity <= 1)]
    if fractions.size:
        questions.append(
            f"Is the humidity a fraction? {fractions[0]:g} is taken as {fractions[0]:g} %RH. "
            f"If so, write {100 * fractions[0]:g}."
        )
    return questions


@dataclass(frozen=True)
class Law:
    axis: int
    label: str
    transform: Callable[[Floats], Floats]


LAWS = {
    "ea_ev": Law(TEMPERATURE, "Ea", lambda c: 1 / (BOLTZMANN_EV_PER_K * (c + ZERO_C_IN_K))),
    "doublings_per_10k": Law(TEMPERATURE, "doublings per 10 K", lambda c: -math.log(2) * c / 10),
    "n": Law(VOLTAGE, "n", lambda volts: -np.log(volts)),
    "gamma_per_v": Law(VOLTAGE, "γ", lambda volts: -volts),
    "m": Law(HUMIDITY, "m", lambda pct: -np.log(pct)),
}


def checked_terms(terms: Iterable[str]) -> tuple[str, ...]:
    """The terms in their standard order, at most one for each stress."""
    wanted = set(terms)
    if unknown := sorted(wanted - LAWS.keys()):
        raise LifeError(f"there is no term {unknown[0]!r}; choose from {', '.join(LAWS)}")
    ordered = tuple(term for term in LAWS if term in wanted)
    for axis, name in enumerate(AXIS_NAMES):
        rivals = [term for term in ordered if LAWS[term].axis == axis]
        if len(rivals) > 1:
            raise LifeError(f"{' and '.join(rivals)} both describe {name}; keep one")
    return ordered


def covariates(terms: tuple[str, ...], stresses: Floats) -> Floats:
    """Each term's transform, along the last axis. Zero under a power law gives infinity."""
    columns = np.empty((*stresses.shape[:-1], len(terms)))
    with np.errstate(divide="ignore"):
        for index, term in enumerate(terms):
            columns[..., index] = LAWS[term].transform(stresses[..., LAWS[term].axis])
    return columns


def covariates_at(terms: tuple[str, ...], stress: Stress) -> Floats:
    """The same for one stress, which must be complete and must age the part."""
    values = covariates(terms, stress.as_array())
    for term, value in zip(terms, values, strict=True):
        name = AXIS_NAMES[LAWS[term].axis]
        if math.isnan(value):
            raise LifeError(f"the model depends on {name}, which '{stress}' lacks; add the {name}")
        if math.isinf(value):
            raise LifeError(f"life is endless at zero {name} under a power law; give one above 0")
    return values
