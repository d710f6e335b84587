"""Supervises one cell from its queue to its end.

There is one way to recover, whatever went wrong: drop the action, make the rack safe, and carry
on from the journal. A start after a crash is the same thing.
"""

from collections.abc import Callable
from contextlib import suppress

from drivers.roles import AwaitingOperator, InstrumentError, Question, WrongInstrument
from sequences.actions.climate import reach
from sequences.facts import ENDED, Event, Order, State, StateChange
from sequences.interruptions import Interruption, Trip
from sequences.plan import ROOM, make_plan
from sequences.procedure import Procedure
from sequences.rack import ROOM_HUMIDITY_PCT
from sequences.rig import Rig
from sequences.waiting import UNTIL_WOKEN, Waits, attended, wait

_FIRST_RETRY_S, _LONGEST_RETRY_S = 2.0, 300.0
# After these trips a setpoint would not help: the chamber is stopped.
_CHAMBER_UNTRUSTED = ("overheat", "sensor", "chamber")


class _NewOrders(Exception):
    pass


class Cell:
    def __init__(
        self,
        rig: Rig,
        zone: str,
        on_readout: Callable[[], None],
        on_load: Callable[[Rig], None],
    ) -> None:
        """`on_load` is told when the cell's units are in their rack."""
        self.rig = rig
        self.at_rest = False
        """Held or paused, and as safe as it can be made."""
        self._procedure = Procedure(rig, zone, on_readout)
        self._on_load = on_load
        self._new_orders = False
        self._retry_s = 0.0
        self._trouble: tuple[float, object] | None = None
        """Since when nothing has worked, and how far the cell had come then."""
        self._last_complaint = ""
        self.has_rack = rig.progress.step is not None and not self.ended
        if self.has_rack:
            rig.leases.seize(rig.name, [*rig.rack.exclusive, *rig.rack.meter_names()])

    @property
    def ended(self) -> bool:
        return self.rig.progress.state in ENDED

    def obey(self, order: Order) -> None:
        rig = self.rig
        rig.record.note(order)
        if order.kind == "extend":
            rig.plan = make_plan(rig.campaign, rig.cell, rig.progress.extensions_h)
        elif order.kind == "acknowledge":
            if rig.progress.state != "held":
                return
            self._trouble, self._retry_s, self._last_complaint = None, 0.0, ""
            self._become("running")
        self._new_orders = True

    def trip(self, kind: str, message: str) -> None:
        """Latch from outside, as an emergency stop does."""
        self._respond(Trip(kind, message))
        self._new_orders = True

    def stop(self, reason: str, *, bias_off: bool) -> None:
        """The program is ending, and has tried to make the hardware safe."""
        self.rig.watch.lose_track(reason)
        if bias_off:
            self.rig.watch.all_off()
        if self.rig.progress.state not in ("held", "paused"):
            self._become("stopped", reason)

    def run(self) -> Waits[None]:
        rig = self.rig
        yield from self._queue()
        while not self.ended:
            try:
                yield from self._watched(self._activity())
            except _NewOrders:
                self._drop_work("new orders")
            except (Interruption, InstrumentError) as fault:
                self._respond(fault)
        self.has_rack = False
        rig.leases.release(rig.name, [*rig.rack.exclusive, *rig.rack.meter_names()])

    def _queue(self) -> Waits[None]:
        rig = self.rig
        while not (self.has_rack or self.ended):
            busy = rig.leases.others_holding(rig.name, rig.rack.exclusive)
            if rig.progress.abort:
                self._become("aborted")
            elif busy:
                name, holder = next(iter(busy.items()))
                if rig.progress.state != "held":
                    self._become("queued", f"{name} is in use by {holder}")
                yield UNTIL_WOKEN
            else:
                self.has_rack = rig.leases.try_take(rig.name, rig.rack.exclusive)

    def _watched(self, work: Waits[None]) -> Waits[None]:
        """Run `work`, and the safety watch whenever it is due."""
        watch, clock = self.rig.watch, self.rig.clock
        self._new_orders = self.at_rest = False
        for wake in work:
            yield min(wake, watch.due)
            if self._new_orders:
                raise _NewOrders
            if clock.monotonic() >= watch.due or watch.awaits_operator:
                watch.look()
            if self._trouble and self._trouble[1] != self._marker():
                self._recovered()

    def _activity(self) -> Waits[None]:
        rig, progress = self.rig, self.rig.progress
        rig.watch.armed = progress.state != "held"
        yield from wait(rig.clock, self._retry_s)
        if progress.state == "held":
            yield from self._hold()
            return
        yield from rig.make_safe()
        if progress.step is None and not progress.abort:
            yield from self._load()
        self._on_load(rig)
        if progress.pause and not progress.abort:
            if progress.state != "paused":
                self._become("pausing", "bias is off; keep the door shut until the chamber is cool")
            yield from reach(rig, ROOM)
            # With the door open, the climate is nobody's concern.
            rig.watch.air, rig.watch.settled = None, False
            self._become("paused", "discharged and at room conditions: the door may be opened")
            yield from self._rest()
        if progress.state != "waiting":
            self._become("running")
        if not progress.abort:
            yield from self._procedure.carry_on()
        yield from reach(rig, ROOM)
        self._become("aborted" if progress.abort else "completed")

    def _load(self) -> Waits[None]:
        """Units that waited for the rack are not in it yet."""
        rig = self.rig
        if rig.progress.had_to_queue:
            places = ", ".join(f"{unit.name} on {unit.position}" for unit in rig.units)
            text = f"Empty rack {rig.rack.name} and load it for {rig.name}: {places}."
            yield from attended(rig.operator.ask, Question(rig.name, "load", text))

    def _hold(self) -> Waits[None]:
        rig, chamber = self.rig, self.rig.rack.chamber
        if chamber:
            with suppress(InstrumentError):
                if rig.progress.cause in _CHAMBER_UNTRUSTED:
                    yield from attended(chamber.stop)
                else:
                    humidity_pct = rig.rack.humidity_near(ROOM_HUMIDITY_PCT)
                    room_c = rig.campaign.room.temperature_c
                    yield from attended(chamber.set_climate, room_c, humidity_pct)
        yield from rig.make_safe()
        if rig.progress.abort:
            self._become("aborted")
        else:
            yield from self._rest()

    def _rest(self) -> Waits[None]:
        self._trouble, self._retry_s = None, 0.0
        self.at_rest = True
        while True:
            yield UNTIL_WOKEN

    def _drop_work(self, cause: str) -> None:
        """The supply goes off at once; the rest of making safe can take its time."""
        rig = self.rig
        rig.operator.withdraw(rig.name)
        sources = [s for s in (rig.rack.insulation, rig.rack.breakdown) if s]
        leased = [source for source in sources if rig.leases.holds(rig.name, source.name)]
        supply_off = True
        for source in [rig.rack.supply, *leased] if rig.rack.supply else leased:
            try:
                source.switch_off()
            except (InstrumentError, AwaitingOperator):
                supply_off = supply_off and source is not rig.rack.supply
        rig.watch.lose_track(cause)
        if supply_off:
            rig.watch.all_off()

    def _respond(self, fault: Interruption | InstrumentError) -> None:
        rig, message = self.rig, str(fault)
        if self.has_rack:
            self._drop_work(message)
        kind = fault.kind if isinstance(fault, Interruption) else "instrument"
        now = rig.clock.monotonic()
        if self._trouble is None:
            self._trouble, self._retry_s = (now, self._marker()), 0.0
        else:
            self._trouble = (self._trouble[0], self._marker())
            self._retry_s = min(max(2 * self._retry_s, _FIRST_RETRY_S), _LONGEST_RETRY_S)
        patience_h = rig.campaign.safety.give_up_after_h
        given_up = now - self._trouble[0] >= patience_h * 3600
        if rig.progress.state == "held":
            self.at_rest = given_up or self._retry_s == _LONGEST_RETRY_S
            self._complain(Event(kind, "alarm", f"while held: {message}"))
        elif isinstance(fault, Trip | WrongInstrument) or given_up:
            if not isinstance(fault, Trip | WrongInstrument):
                message = f"no progress for {patience_h:g} h: {message}"
            self._retry_s = 0.0
            rig.record.note(Event("trip", "alarm", message), StateChange("held", message, kind))
        else:
            self._complain(Event(kind, "warning", message))
            self._become("waiting", message)

    def _complain(self, event: Event) -> None:
        """A fault that lasts is logged once."""
        if event.message != self._last_complaint:
            self._last_complaint = event.message
            self.rig.record.note(event)

    def _recovered(self) -> None:
        self._trouble, self._retry_s, self._last_complaint = None, 0.0, ""
        if self.rig.progress.state == "waiting":
            self.rig.record.event("recovered", "info", "the fault has passed")
            self._become("running")

    def _marker(self) -> object:
        progress = self.rig.progress
        return progress.next_place, progress.stress_hours, len(progress.measured)

    def _become(self, state: State, detail: str = "") -> None:
        progress = self.rig.progress
        if (progress.state, progress.detail) != (state, detail):
            self.rig.record.note(StateChange(state, detail))
