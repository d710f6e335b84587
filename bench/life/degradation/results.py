"""What a forecast takes and what it gives."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from bench.life.errors import LifeError

Array = NDArray[np.floating[Any]]
Outlook = Literal["too early", "likely to pass", "likely to fail", "passed", "failed"]


@dataclass(frozen=True)
class Path:
    """One unit's readings of one quantity. The earliest is its baseline."""

    unit: str
    hours: Sequence[float] | Array
    values: Sequence[float] | Array


@dataclass(frozen=True)
class Limit:
    """A change in percent from each unit's baseline or, if not `relative`, a level."""

    value: float
    relative: bool = True
    rising: bool | None = None
    """For a level: True if values above it fail. By default, the side away from the baselines."""

    def __post_init__(self) -> None:
        if not math.isfinite(self.value) or (self.relative and self.value == 0):
            raise LifeError("the limit must be a finite level, or a change other than 0 %")


@dataclass(frozen=True)
class Interval:
    """A bound of None is open. An estimate of None means that the data gives none."""

    estimate: float | None = None
    lower: float | None = None
    upper: float | None = None


@dataclass(frozen=True)
class Band:
    """The fitted path and its forecast: in percent for a relative limit, else as values."""

    hours: list[float]
    estimate: list[float]
    lower: list[float]
    upper: list[float]


@dataclass(frozen=True)
class FailureTime:
    """A time for a life fit, with standard deviations of its logarithm."""

    hours: float
    extrapolated: bool
    log_sd: float
    """From this unit's noise and the doubt about its shape."""
    shared_log_sd: float
    """From extrapolating. The group errs together, so more units do not shrink it."""


@dataclass(frozen=True)
class UnitForecast:
    unit: str
    last_hours: float | None
    too_early: bool
    crossed: Interval | None
    """Once a reading is past the limit: the interpolated hour, between the readings around it."""
    hours_to_limit: Interval = Interval()
    change_pct_at: Interval = Interval()
    value_at: Interval = Interval()
    trend_pct_per_hour: float | None = None
    trend_per_hour: float | None = None
    failure_probability: float | None = None
    failure_time: FailureTime | None = None
    band: Band | None = None


@dataclass(frozen=True)
class GroupForecast:
    """`units` are in the order of the paths given."""

    model: str
    at_hours: float
    confidence: float
    allowed_failures: int
    outlook: Outlook
    pass_probability: float | None
    shape_weights: dict[str, float]
    units: list[UnitForecast]
    warnings: list[str]

    @property
    def too_early(self) -> bool:
        return self.outlook == "too early"

    def to_dict(self, bands: bool = True) -> dict[str, Any]:
        """Safe for JSON: it holds no NaN and no infinity."""
        units = [
            {name: _plain(value) for name, value in vars(unit).items() if bands or name != "band"}
            for unit in self.units
        ]
        return {**vars(self), "too_early": self.too_early, "units": units}


def _plain(value: object) -> object:
    if isinstance(value, Band):
        return dict(vars(value))
    return asdict(value) if isinstance(value, Interval | FailureTime) else value
