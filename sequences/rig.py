"""Everything that an action works with."""

from collections.abc import Collection
from functools import cached_property

from drivers.roles import Clock, Operator
from sequences.campaign.model import Campaign, Unit
from sequences.fixtures import Fixture
from sequences.fixtures.by_hand import HandFixture
from sequences.fixtures.relays import RelayFixture
from sequences.interlocks import Interlocks
from sequences.leases import Leases
from sequences.plan import make_plan
from sequences.rack import Rack
from sequences.record import Record
from sequences.waiting import Waits, attended
from sequences.watch import Watch


class Rig:
    """One cell of a campaign on its rack."""

    def __init__(
        self,
        campaign: Campaign,
        cell: str,
        rack: Rack,
        record: Record,
        leases: Leases,
        clock: Clock,
        operator: Operator,
    ) -> None:
        self.campaign = campaign
        self.cell = cell
        self.name = f"{campaign.name}/{cell}" if campaign.cells else campaign.name
        self.rack = rack
        self.record = record
        self.progress = record.progress
        self.leases = leases
        self.clock = clock
        self.operator = operator
        self.units = campaign.units_in(cell)
        self.plan = make_plan(campaign, cell, self.progress.extensions_h)
        self.interlocks = Interlocks.of(campaign, self.plan)
        self.on_rail: Collection[Unit] = ()
        self.good_until_hours: dict[str, float] = {}
        """By unit, the stress hours at which its current last showed it under bias."""
        self.watch = Watch(
            rack, self.interlocks, record, clock, lambda: self.fixture.still_on_rail(self.on_rail)
        )

    @cached_property
    def fixture(self) -> Fixture:
        if self.rack.wiring is None:
            return HandFixture(self.rack, self.units, self.operator, self.name)
        return RelayFixture(self.rack.wiring, self.rack.lcr, self.units, self.clock)

    @property
    def active_units(self) -> list[Unit]:
        return [unit for unit in self.units if unit.name not in self.progress.exits]

    def last_good_hours(self, unit: Unit) -> float:
        assessed = self.progress.assessments.get(unit.name)
        return max(
            self.good_until_hours.get(unit.name, 0), assessed.stress_hours if assessed else 0
        )

    def make_safe(self) -> Waits[None]:
        """From any state: sources off, units discharged and disconnected, meters given back."""
        rack = self.rack
        if rack.supply:
            yield from attended(rack.supply.switch_off)
        self.watch.all_off()
        for source in (rack.insulation, rack.breakdown):
            if source and self.leases.holds(self.name, source.name):
                yield from attended(source.switch_off)
        yield from self.fixture.make_cold()
        self.on_rail = ()
        self.leases.release(self.name, rack.meter_names())
