"""What a standard can ask of a test on one kind of part."""

from dataclasses import dataclass, field
from typing import Any

from sequences.campaign.quantities import Voltage
from sequences.plan.actions import Air


@dataclass(frozen=True)
class Source:
    name: str
    confirmed: bool = True


RECALLED = Source("recollection of the standard", confirmed=False)


@dataclass(frozen=True)
class Exposure:
    air: Air
    air_source: Source
    hours: float
    hours_source: Source
    voltage: Voltage
    voltage_source: Source
    tolerance_k: float
    tolerance_pct: float | None
    tolerance_source: Source
    also_unbiased: bool = False
    """Some units are tested with the voltage and some without."""


@dataclass(frozen=True)
class Pulsing:
    """With `every_h`, surges during the exposure; else `count` cycles."""

    count: int
    source: Source
    voltage: Voltage
    width_s: float = 0.0
    every_h: float | None = None


@dataclass(frozen=True)
class PresetLimit:
    written: str | dict[str, Any]
    """As under [limits] in a campaign file."""
    source: Source


@dataclass(frozen=True)
class Rules:
    title: str
    exposure: Exposure | None = None
    pulsing: Pulsing | None = None
    task: tuple[str, Source] | None = None
    """An operator's task that comes before any stress."""
    recovery_h: float | None = None
    limits: dict[str, PresetLimit] = field(default_factory=dict)
    measure: dict[str, Any] = field(default_factory=lambda: {"lcr": [{"frequency": "1 kHz"}]})
    """As under [measure]."""
    not_checked: tuple[str, ...] = ()
