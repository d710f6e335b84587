"""A bank of capacitors that must all work, and APC's design rules for it."""

import math
from dataclasses import dataclass

from bench.life.acceleration import AccelerationModel, preset
from bench.life.errors import LifeError, require_positive
from bench.life.results import Result
from bench.life.stress import Stress
from bench.life.weibull import Weibull

APC_BETA = 1.6
_LEAST_DERATING_PCT = 30.0
_MOST_VOLTS_PER_UM = 45.0
_MOST_PEAK_RATIO = 1.8


@dataclass(frozen=True)
class BankLife(Result):
    """`inverse_hazard_hours` is APC's "MTTF" at the given age; it is not the mean life."""

    characteristic_life_hours: float  # of one capacitor; the rest are the bank's
    failure_probability: float
    inverse_hazard_hours: float
    hazard_fit: float
    b10_hours: float
    mean_life_hours: float
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class DesignCheck(Result):
    """`passed` is None where the figures for the check were not given."""

    rule: str
    value: float | None
    limit: float | None
    unit: str
    passed: bool | None


def bank_life(
    rated: Stress,
    rated_life_hours: float,
    use: Stress,
    count: int,
    at_hours: float,
    *,
    beta: float = APC_BETA,
    model: AccelerationModel | None = None,
) -> BankLife:
    require_positive(rated_life=rated_life_hours, count=count, age=at_hours)
    model = model or preset("apc", rated.voltage_v)
    ratio = model.life_ratio(rated, use)
    if math.isinf(ratio):
        raise LifeError(f"the model sees no ageing at {use}; give the working stress")
    capacitor = Weibull(rated_life_hours * ratio, beta)
    bank = capacitor.in_series(count)
    hazard = bank.hazard_per_hour(at_hours)
    return BankLife(
        characteristic_life_hours=capacitor.eta_hours,
        failure_probability=bank.failure_probability(at_hours),
        inverse_hazard_hours=1 / hazard if hazard else math.inf,
        hazard_fit=bank.fit_rate(at_hours),
        b10_hours=bank.reliable_life_hours(0.9),
        mean_life_hours=bank.mean_life_hours(),
        warnings=tuple(model.warnings(rated, use)),
    )


def design_checks(
    rated_voltage_v: float | None,
    voltage_v: float | None,
    *,
    film_um: float | None = None,
    peak_voltage_v: float | None = None,
    pulse_current_a: float | None = None,
    rated_pulse_current_a: float | None = None,
) -> tuple[DesignCheck, ...]:
    """APC's four rules. The rated voltage is the capacitor's design AC voltage."""
    require_positive(**{name: value for name, value in locals().items() if value is not None})
    if (pulse_current_a is None) != (rated_pulse_current_a is None):
        raise LifeError("the pulse current is checked against its rating; give both or neither")
    loading = _ratio(voltage_v, rated_voltage_v)
    derating = None if loading is None else round(100 * (1 - loading), 9)
    derated = None if derating is None else derating >= _LEAST_DERATING_PCT
    field, peak = _ratio(voltage_v, film_um), _ratio(peak_voltage_v, rated_voltage_v)
    pulse_passed = None
    if pulse_current_a is not None and rated_pulse_current_a is not None:
        pulse_passed = pulse_current_a <= rated_pulse_current_a
    return (
        DesignCheck("derating", derating, _LEAST_DERATING_PCT, "%", derated),
        _stays_under("film stress", field, _MOST_VOLTS_PER_UM, "V/µm"),
        _stays_under("peak voltage", peak, _MOST_PEAK_RATIO, "× rated"),
        DesignCheck("pulse current", pulse_current_a, rated_pulse_current_a, "A", pulse_passed),
    )


def _stays_under(rule: str, value: float | None, limit: float, unit: str) -> DesignCheck:
    return DesignCheck(rule, value, limit, unit, None if value is None else value < limit)


def _ratio(value: float | None, base: float | None) -> float | None:
    return None if value is None or base is None else value / base
