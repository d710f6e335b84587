"""Everything that an action works with."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from drivers.roles import AwaitingOperator, Clock, InstrumentError, Operator, Refused
from sequences.campaign.model import Campaign, Unit
from sequences.campaign.quantities import format_quantity
from sequences.interruptions import Interruption
from sequences.journal.facts import Event, Exit
from sequences.journal.record import Record
from sequences.plan.planner import Action, Stress, make_plan
from sequences.rack.equipment import Rack
from sequences.rack.fixtures import Fixture
from sequences.rack.fixtures.by_hand import HandFixture
from sequences.rack.fixtures.relays import RelayFixture
from sequences.rack.leases import Leases
from sequences.safety.interlocks import Interlocks
from sequences.safety.stress_clock import STEP_S
from sequences.safety.watch import Watch
from sequences.waiting import Waits, attended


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
        self.steady_hours = 0.0
        """Until when the supply's current showed that no unit had dropped out or shorted."""
        self.unshorted_hours = 0.0
        self.found: list[Exit] = []
        """Units that must come off bias, until `note_found` has recorded them."""
        self.overload: str | None = None
        """Why the units must be searched for a short before the bias comes back."""
        self._picked_up = False
        self.watch = Watch(
            rack, self.interlocks, record, clock, lambda: self.fixture.still_on_rail(self.on_rail)
        )
        if self.progress.step:
            # After a restart, the chamber may still be making any air of the plan.
            humid = [air for air in self.plan.airs if air.humidity_pct is not None]
            self.watch.humid = max(humid, key=self.interlocks.setpoint_c, default=None)

    @cached_property
    def fixture(self) -> Fixture:
        if self.rack.wiring is None:
            return HandFixture(self.rack, self.units, self.operator, self.name)
        return RelayFixture(self.rack.wiring, self.rack.lcr, self.units, self.clock)

    @property
    def active_units(self) -> list[Unit]:
        return [unit for unit in self.units if unit.name not in self.progress.exits]

    @property
    def action(self) -> Action | None:
        """The one under way."""
        block, step = self.progress.next_place
        blocks = self.plan.blocks[block : block + 1]
        return next((action for each in blocks for _, action in each.following(step)), None)

    def last_good_hours(self, unit: Unit) -> float:
        assessed = self.progress.assessments.get(unit.name)
        read_hours = assessed.stress_hours if assessed else 0.0
        hours = max(self.good_until_hours.get(unit.name, 0.0), read_hours, self.steady_hours)
        return min(hours, self.watch.stress_clock.hours)

    def note_found(self) -> None:
        # The clock may since have given up hours that it had pending.
        hours = self.progress.stress_hours
        exits = [
            replace(
                e, stress_hours=min(e.stress_hours, hours), found_hours=min(e.found_hours, hours)
            )
            for e in self.found
        ]
        self.found = []
        if exits:
            self.record.note(*exits, *map(exit_event, exits))

    def pick_up(self) -> None:
        """After a restart, count the time between if the file allows it and all is still right."""
        first, self._picked_up = not self._picked_up, True
        watch, back_s = self.watch, self.progress.condition_utc - self.clock.now()
        if first and back_s > STEP_S:
            message = f"the wall clock is {back_s:.0f} s behind the last log entry: it was set back"
            self.record.event("clock", "warning", message)
        if not (first and watch.live and self.campaign.watch.count_unobserved):
            return
        if isinstance(stress := self.action, Stress):
            watch.air, watch.stress, self.on_rail = stress.air, stress, self.active_units
            watch.look(log=True)
            watch.lose_track("the program was starting")

    def drop_work(self, cause: str, just_failed: InstrumentError | None = None) -> str | None:
        """The sources go off at once; the rest of making safe can take its time.

        Returns the reason, if the bias may still be on.
        """
        rack, problem, supply_off = self.rack, None, True
        self.operator.withdraw(self.name)
        meters = [m for m in (rack.insulation, rack.breakdown) if m and self._has(m.name)]
        for source in [rack.supply, *meters] if rack.supply else meters:
            failure: Exception | None = None
            if just_failed and just_failed.instrument == source.name:
                failure = just_failed
            else:
                try:
                    source.switch_off()
                except Exception as error:  # Whatever it was, the next source must go off.
                    failure = error
            if failure and source is rack.supply:
                supply_off = False
                if self.watch.live and not isinstance(failure, AwaitingOperator):
                    problem = str(failure)
        self.let_go(cause, bias_off=supply_off)
        return problem

    def let_go(self, cause: str, *, bias_off: bool) -> None:
        """Put on record what was known when the work ended."""
        self.watch.lose_track(cause)
        if bias_off:
            self.watch.all_off()
        self.note_found()

    def make_safe(self) -> Waits[None]:
        """From any state: sources off, units discharged and disconnected, meters given back."""
        rack = self.rack
        try:
            if rack.supply:
                yield from attended(rack.supply.switch_off)
            self.watch.all_off()
            yield from self._switch_meters_off()
            yield from self.fixture.make_cold()
        except (InstrumentError, Interruption):
            with suppress(InstrumentError, Interruption):
                yield from self._give_meters_back()
            raise
        self.on_rail = ()
        self.leases.release(self.name, rack.meter_names())

    def clear_trips(self) -> None:
        """For a new campaign, or on a person's word. One that stays trips the cell again."""
        if supply := self.rack.driven_supply:
            with suppress(Refused):
                supply.clear_trips()

    def _has(self, name: str) -> bool:
        return self.leases.holds(self.name, name)

    def _switch_meters_off(self) -> Waits[None]:
        for source in (self.rack.insulation, self.rack.breakdown):
            if source and self._has(source.name):
                yield from attended(source.switch_off)

    def _give_meters_back(self) -> Waits[None]:
        """A rack that cannot be made safe must not keep the others from their readouts."""
        held = [role for role, meter in self.rack.meters.items() if self._has(meter.name)]
        for role in held:
            if role != "lcr":
                yield from self._switch_meters_off()
            yield from self.fixture.free(role)
            self.leases.release(self.name, self.rack.meter_names([role]))


def exit_event(left: Exit) -> Event:
    what = {"short": "has shorted", "open": "is open, or its fuse has blown"}.get(
        left.reason, "has runaway leakage"
    )
    found = format_quantity(left.found_hours, "h")
    return Event("unit-failed", "alarm", f"unit {left.unit} {what} (found at {found})", left.unit)
