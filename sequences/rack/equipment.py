"""A rack: its instruments by role, and how its units are wired to them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from drivers.roles import (
    BreakdownTester,
    Chamber,
    Instrument,
    InsulationMeter,
    LcrMeter,
    Supply,
    Switch,
    Voltmeter,
)
from sequences.campaign.quantities import Voltage
from sequences.rack.corrections import Correction, nearest

T = TypeVar("T")

Relay = tuple[Switch, int]
Input = tuple[Voltmeter, int]
REFERENCE_POSITION = 0
LEADS_POSITION = -1
"""A rack without relays has one correction, that of the meter's leads."""
ROOM_HUMIDITY_PCT = 40.0


@dataclass(frozen=True)
class Pulser:
    """A generator that times `count` pulses by itself while its trigger is closed."""

    trigger: Relay
    voltage: Voltage
    width_s: float
    period_s: float
    count: int


@dataclass(frozen=True)
class Wiring:
    """Relays and voltmeter inputs by position. See docs/wiring-and-safety.md."""

    measure: Mapping[int, Relay]
    bias: Mapping[int, Relay]
    sense: Mapping[int, Input]
    meters: Mapping[str, Relay]
    rail_discharge: Relay | None
    bus_discharge: Relay | None
    rail_voltage: Input | None
    bus_voltage: Input | None
    divider: float
    sense_ohm: float
    discharge_ohm: float
    max_stray_f: float
    pulsers: tuple[Pulser, ...] = ()


@dataclass(frozen=True)
class Rack:
    name: str
    chamber: Chamber | None = None
    supply: Supply | None = None
    lcr: LcrMeter | None = None
    insulation: InsulationMeter | None = None
    breakdown: BreakdownTester | None = None
    wiring: Wiring | None = None
    """Without it, a person moves the leads."""
    thermocouple: Input | None = None
    thermocouple_type: str = "K"
    humidity_range_pct: tuple[float, float] | None = None
    supply_max_a: float = 0.0
    reference_f: float | None = None
    corrections: Mapping[int, Sequence[Correction]] = field(default_factory=dict)
    by_hand: frozenset[str] = frozenset()
    """The instruments that have no port, so that every use asks a person."""

    @property
    def needs_a_person(self) -> bool:
        return bool(self.by_hand) or self.wiring is None

    @property
    def driven_supply(self) -> Supply | None:
        """The supply, unless a person works it."""
        return self.supply if self.supply and self.supply.name not in self.by_hand else None

    @property
    def meters(self) -> dict[str, Instrument]:
        by_role = {"lcr": self.lcr, "insulation": self.insulation, "breakdown": self.breakdown}
        return {role: meter for role, meter in by_role.items() if meter}

    def meter_names(self, roles: Sequence[str] | None = None) -> list[str]:
        return [m.name for role, m in self.meters.items() if roles is None or role in roles]

    def correction(self, position: int, frequency_hz: float) -> Correction | None:
        taken = self.corrections.get(position if self.wiring else LEADS_POSITION, ())
        return nearest(taken, frequency_hz)

    @property
    def exclusive(self) -> list[str]:
        """What a cell has to itself from its first step to its last."""
        return [f"rack {self.name}", *(i.name for i in (self.chamber, self.supply) if i)]

    def humidity_near(self, humidity_pct: float) -> float | None:
        """The nearest setpoint that the chamber takes; None for a dry oven."""
        if self.humidity_range_pct is None:
            return None
        low, high = self.humidity_range_pct
        return min(max(humidity_pct, low), high)


def controls_humidity_at(temperature_c: float) -> bool:
    """Chambers control humidity only between these temperatures."""
    return 10.0 <= temperature_c <= 95.0


def fitted(part: T | None) -> T:
    """Something that the plan's check has already found on the rack."""
    if part is None:
        raise LookupError("the rack lacks something that the plan uses")
    return part


def by_instrument(channels: Sequence[tuple[T, int]]) -> dict[T, list[int]]:
    grouped: dict[T, list[int]] = {}
    for instrument, channel in channels:
        grouped.setdefault(instrument, []).append(channel)
    return grouped
