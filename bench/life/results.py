"""What all results share: an estimate with bounds, and a form that is safe as JSON."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, is_dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Result:
    def to_dict(self) -> dict[str, Any]:
        """Plain values only; NaN and infinity become None."""
        return {field.name: _plain(getattr(self, field.name)) for field in fields(self)}


@dataclass(frozen=True)
class Estimate(Result):
    """A value with two-sided bounds. None is an open bound, or no finite estimate."""

    estimate: float | None
    lower: float | None
    upper: float | None

    def mapped(self, increasing: Callable[[float], float]) -> "Estimate":
        def convert(value: float | None) -> float | None:
            with np.errstate(over="ignore"):
                converted = math.nan if value is None else float(increasing(value))
            return converted if math.isfinite(converted) else None

        return Estimate(convert(self.estimate), convert(self.lower), convert(self.upper))


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        return {field.name: _plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value
