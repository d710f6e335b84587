"""What the life models raise. Every message gives the cause and the cure."""

import math


class LifeError(ValueError):
    """An input that the model cannot take."""


class CannotFit(LifeError):
    """The data do not determine the model."""


def require_positive(**values: float) -> None:
    for name, value in values.items():
        if not (math.isfinite(value) and value > 0):
            raise LifeError(f"{name.replace('_', ' ')} is {value:g}; give a number above zero")


def require_fraction(**values: float) -> None:
    for name, value in values.items():
        if not 0 < value < 1:
            raise LifeError(
                f"{name.replace('_', ' ')} is {value:g}; give a fraction between 0 and 1, "
                "such as 0.9"
            )
