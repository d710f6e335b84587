"""Water in air, from the IAPWS saturation pressure over liquid water and the ideal gas law."""

import math

from scipy.optimize import brentq

from bench.life.errors import LifeError
from bench.life.stress import ZERO_C_IN_K, Stress

_CRITICAL_K, _CRITICAL_PA = 647.096, 22.064e6
_WAGNER_PRUSS = (
    (-7.85951783, 1.0),
    (1.84408259, 1.5),
    (-11.7866497, 3.0),
    (22.6807411, 3.5),
    (-15.9618719, 4.0),
    (1.80122502, 7.5),
)
_VAPOUR_J_PER_KG_K = 461.52
_COLDEST_C, _HOTTEST_C = -100.0, 373.0


def saturation_pressure_pa(temperature_c: float) -> float:
    """Below 0 °C this is over supercooled water, as hygrometers count it."""
    if not _COLDEST_C <= temperature_c <= _HOTTEST_C:
        raise LifeError(f"{temperature_c:g} °C is outside −100 to 373 °C; check the unit")
    reduced = (temperature_c + ZERO_C_IN_K) / _CRITICAL_K
    series = sum(a * math.pow(1 - reduced, power) for a, power in _WAGNER_PRUSS)
    return _CRITICAL_PA * math.exp(series / reduced)


def vapour_pressure_pa(temperature_c: float, humidity_pct: float) -> float:
    Stress(temperature_c, humidity_pct=humidity_pct)  # refuses an impossible climate
    return humidity_pct / 100 * saturation_pressure_pa(temperature_c)


def water_g_per_m3(temperature_c: float, humidity_pct: float) -> float:
    pressure = vapour_pressure_pa(temperature_c, humidity_pct)
    return 1000 * pressure / (_VAPOUR_J_PER_KG_K * (temperature_c + ZERO_C_IN_K))


def dew_point_c(temperature_c: float, humidity_pct: float) -> float:
    """A part colder than this gets wet. −∞ for air too dry to have a dew point above −100 °C."""
    pressure = vapour_pressure_pa(temperature_c, humidity_pct)
    if pressure <= saturation_pressure_pa(_COLDEST_C):
        return -math.inf
    return float(brentq(lambda c: saturation_pressure_pa(c) - pressure, _COLDEST_C, temperature_c))
