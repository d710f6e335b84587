"""Pass criteria."""

from dataclasses import dataclass
from typing import Annotated, Self

from pydantic import Field, PlainValidator, model_validator

from sequences.campaign.quantities import parse_quantity
from sequences.campaign.schema import Amperes, Hertz, Ohms, Section, Volts

LIMIT_OF = {"df": "df", "esr_ohm": "esr", "insulation_ohm": "insulation", "leakage_a": "leakage"}
"""By quantity, its key under [limits]."""


@dataclass(frozen=True)
class Change:
    """The allowed change from the baseline, in percent; None leaves that side open."""

    low_pct: float | None
    high_pct: float | None

    def allows(self, change_pct: float) -> bool:
        return (self.low_pct is None or change_pct >= self.low_pct) and (
            self.high_pct is None or change_pct <= self.high_pct
        )

    def __str__(self) -> str:
        if self.low_pct is not None and self.high_pct is not None:
            return f"±{self.high_pct:g} %"
        return f"{self.low_pct or self.high_pct:+g} %"


def _change(text: object) -> Change:
    written = str(text).strip().replace("+/-", "±").replace("+-", "±")
    size = parse_quantity(written.removeprefix("±"), "%")
    if size == 0 or written[0] not in "±+-−":
        raise ValueError(f'"{text}" needs a direction; write "-10 %", "+10 %" or "±10 %"')
    if written[0] == "±":
        return Change(-abs(size), abs(size))
    return Change(size, None) if size < 0 else Change(None, size)


ChangeLimit = Annotated[Change, PlainValidator(_change)]


class Limit(Section):
    """Levels hold at room conditions; `rise` and `change` hold against any baseline."""

    min: float | None = None
    max: float | None = None
    rise: float | None = None
    change: ChangeLimit | None = None
    at_hz: Hertz | None = Field(None, alias="at")

    @model_validator(mode="after")
    def _limits_something(self) -> Self:
        if not (self.has_level or self.is_relative):
            raise ValueError("this limits nothing; give min, max, rise or change")
        if self.min is not None and self.max is not None and self.min >= self.max:
            raise ValueError("min must lie below max")
        return self

    @property
    def has_level(self) -> bool:
        return self.min is not None or self.max is not None

    @property
    def is_relative(self) -> bool:
        return self.rise is not None or self.change is not None


class OhmsLimit(Limit):
    min: Ohms | None = None
    max: Ohms | None = None
    rise: Ohms | None = None


class AmperesLimit(Limit):
    min: Amperes | None = None
    max: Amperes | None = None
    rise: Amperes | None = None


class BreakdownLimit(Section):
    min_v: Volts = Field(alias="min")


class Limits(Section):
    delta_c: ChangeLimit | None = None
    df: Limit | None = None
    esr: OhmsLimit | None = None
    insulation: OhmsLimit | None = None
    leakage: AmperesLimit | None = None
    breakdown: BreakdownLimit | None = None
    allowed_failures: int = Field(0, ge=0)

    @property
    def by_quantity(self) -> dict[str, Limit]:
        """The limits other than ΔC/C and breakdown."""
        return {name: limit for name, key in LIMIT_OF.items() if (limit := getattr(self, key))}
