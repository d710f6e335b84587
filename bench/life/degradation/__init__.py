"""Forecasts when drifting units reach their limit, and whether their lot will pass."""

from bench.life.degradation.group import MODELS, forecast_group
from bench.life.degradation.results import (
    Band,
    FailureTime,
    GroupForecast,
    Interval,
    Limit,
    Path,
    UnitForecast,
)

__all__ = [
    "MODELS",
    "Band",
    "FailureTime",
    "GroupForecast",
    "Interval",
    "Limit",
    "Path",
    "UnitForecast",
    "forecast_group",
]
