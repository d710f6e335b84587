"""The parts of a plot."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from bench.store.campaigns import StoredCampaign
from bench.store.stretches import Array
from sequences.campaign.model import Unit

Values = list[float | None]
_NAMES = {
    "df": "Dissipation factor",
    "esr_ohm": "ESR",
    "insulation_ohm": "Insulation resistance",
    "ac_current_a": "Capacitive current",
    "breakdown_v": "Breakdown voltage",
    "polarisation_a": "Polarisation current",
    "depolarisation_a": "Depolarisation current",
    "iv_current_a": "Current",
}
_SYMBOLS = {"f": "F", "ohm": "Ω", "a": "A", "v": "V", "g": "g"}
_PREFIXED = ("F", "Ω", "A", "Hz")
_LOG_FROM_RATIO = 30
_DIGITS = 6


@dataclass(frozen=True)
class Cohort:
    """The units of one group in one cell. They have the same style in every plot."""

    name: str
    style: int
    cell: str
    group: str
    units: tuple[str, ...]


@dataclass(frozen=True)
class View:
    stored: StoredCampaign
    cell: str | None
    unit: str | None
    span: tuple[float, float] | None
    now: float = field(compare=False)

    @property
    def cohorts(self) -> list[Cohort]:
        campaign, members = self.stored.campaign, dict[tuple[str, str], list[Unit]]()
        for unit in campaign.units:
            members.setdefault((unit.cell, unit.group), []).append(unit)
        found = []
        for style, ((cell, group), units) in enumerate(members.items()):
            parts = [group] if len(campaign.groups) > 1 or len(campaign.cell_names) == 1 else []
            name = ", ".join(parts + [cell] * (len(campaign.cell_names) > 1))
            shown = tuple(unit.name for unit in units if self.unit in (None, unit.name))
            if shown and self.cell in (None, cell):
                found.append(Cohort(name, style, cell, group, shown))
        return found

    @property
    def cells(self) -> list[str]:
        return list(dict.fromkeys(cohort.cell for cohort in self.cohorts))


@dataclass
class Axis:
    label: str = ""
    unit: str = ""
    kind: Literal["linear", "log", "time"] = "linear"
    include: list[float] = field(default_factory=list)
    """Values that stay in view."""
    ticks: list[tuple[float, str]] | None = None
    prefixed: bool = False

    def __post_init__(self) -> None:
        self.prefixed = self.unit in _PREFIXED


@dataclass
class Series:
    """Traces that share their x and their style."""

    legend: str
    style: int
    x: Values
    traces: dict[str, Values]
    line: Literal["solid", "dashed", None] = "solid"
    marker: Literal["filled", "open", None] = None
    of_units: bool = False
    """Each trace is a unit. Its line goes on across a null, where any other breaks."""
    note: str = ""


@dataclass
class Band:
    legend: str
    style: int
    x: Values
    lower: Values
    upper: Values


@dataclass
class Plot:
    id: str
    title: str
    x: Axis
    y: Axis
    note: str = ""
    series: list[Series] = field(default_factory=list)
    bands: list[Band] = field(default_factory=list)
    limits: list[tuple[float, str]] = field(default_factory=list)
    spans: list[tuple[float, float, str]] = field(default_factory=list)
    """From, to, and "excursion", "gap" or "off"."""


def named(quantity: str) -> tuple[str, str]:
    """Its name and its unit."""
    stem, _, ending = quantity.rpartition("_")
    words, symbol = (stem, _SYMBOLS[ending]) if stem and ending in _SYMBOLS else (quantity, "")
    return _NAMES.get(quantity, words.replace("_", " ").capitalize()), symbol


def scale_for(*tables: Array) -> Literal["linear", "log"]:
    """Logarithmic only where it hides no value."""
    values = np.concatenate([table[np.isfinite(table)] for table in tables] or [np.zeros(0)])
    is_wide = len(values) and values.min() > 0 and values.max() > _LOG_FROM_RATIO * values.min()
    return "log" if is_wide else "linear"


def listed(values: Array) -> Any:
    """Rounded, so that the JSON is short. NaN becomes null there."""
    values = np.asarray(values, float)
    with np.errstate(all="ignore"):
        power = _DIGITS - 1 - np.floor(np.log10(np.abs(values)))
        factor = 10.0 ** np.clip(np.nan_to_num(power), 0, 22)
        return (np.round(values * factor) / factor).tolist()


def zigzag(first: Array, last: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """A line through each column's lowest and highest value; one point where they are one."""
    middle = low / 2 + high / 2
    falls = np.r_[middle[1:], middle[-1:]] < np.r_[middle[:1], middle[:-1]]
    y = np.stack([np.where(falls, high, low), np.where(falls, low, high)], axis=1)
    keep = np.c_[np.ones(len(low), bool), (high > low).any(axis=1) | (last > first)]
    return np.c_[first, last][keep], y[keep]
