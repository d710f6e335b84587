"""Supervises one cell from its queue to its end.

There is one way to recover, whatever went wrong: drop the action, make the rack safe, and carry
on from the journal. A start after a crash is the same thing.
"""

import traceback
from collections.abc import Callable
from pathlib import Path

from drivers.roles import InstrumentError, Question, WrongInstrument
from sequences.actions.climate import dry_out, reach, shelter
from sequences.actions.rig import Rig
from sequences.interruptions import Interruption, Overload, Passing, Trip
from sequences.journal.facts import ENDED, Event, Order, Severity, State, StateChange
from sequences.plan.planner import ROOM, Hold, Slot, make_plan
from sequences.safety.stress_clock import STEP_S, moment_of
from sequences.supervisor.deadline import Deadline
from sequences.supervisor.procedure import Procedure
from sequences.supervisor.retries import LONGEST_RETRY_S, Retries
from sequences.waiting import UNTIL_WOKEN, Waits, attended, wait

# After these trips a setpoint would not help: the chamber is stopped.
_CHAMBER_UNTRUSTED = ("overheat", "sensor", "chamber")


class _StartAnew(Exception):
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
        self.deadline = Deadline(rig)
        self._procedure = Procedure(rig, zone, on_readout)
        self._on_load = on_load
        self._new_orders = False
        self._recovering = True
        self._trouble: Retries | None = None
        self._woke = moment_of(rig.clock)
        self._may_clear_trips = rig.progress.step is None
        self.has_rack = rig.progress.step is not None and not self.ended
        if self.has_rack:
            # Under stress no meter is connected. At any other time one may be.
            meters = [] if rig.watch.live else rig.rack.meter_names()
            rig.leases.seize(rig.name, [*rig.rack.exclusive, *meters])

    @property
    def ended(self) -> bool:
        return self.rig.progress.state in ENDED

    @property
    def held(self) -> bool:
        return self.rig.progress.state == "held"

    def obey(self, order: Order) -> None:
        rig = self.rig
        rig.record.note(order)
        if order.kind == "extend":
            rig.plan = make_plan(rig.campaign, rig.cell, rig.progress.extensions_h)
        elif order.kind == "acknowledge":
            if not self.held:
                return
            self._trouble, self._may_clear_trips, rig.overload = None, True, None
            self.deadline = Deadline(rig)
            self._become("running")
        self._new_orders, self.at_rest = True, False

    def trip(self, kind: str, message: str) -> None:
        """Latch from outside, as an emergency stop does."""
        self._respond(Trip(kind, message))
        self._new_orders, self.at_rest = True, False

    def stop(self, reason: str, *, bias_off: bool) -> None:
        """The program is ending, and has tried to make the hardware safe."""
        self.rig.let_go(reason, bias_off=bias_off)
        self.rig.watch.declare_gap()
        if self.rig.progress.state not in ("held", "paused"):
            self._become("stopped", reason)

    def run(self) -> Waits[None]:
        rig = self.rig
        yield from self._queue()
        while not self.ended:
            try:
                yield from self._watched(self._activity())
            except _StartAnew as why:
                rig.drop_work(str(why))
            except Exception as fault:  # Even a bug in one cell must not end the others' tests.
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
                if not self.held:
                    self._become("queued", f"{name} is in use by {holder}")
                yield UNTIL_WOKEN
            else:
                self.has_rack = rig.leases.try_take(rig.name, rig.rack.exclusive)
                self._woke = moment_of(rig.clock)

    def _watched(self, work: Waits[None]) -> Waits[None]:
        """Run `work`, and the safety watch whenever it is due."""
        watch, clock = self.rig.watch, self.rig.clock
        self._new_orders, self._recovering = False, True
        for wake in work:
            yield min(wake, watch.due, self.deadline.due)
            if self._new_orders:
                raise _StartAnew("new orders")
            before, self._woke = self._woke, moment_of(clock)
            if abs(step_s := self._woke.step_since(before)) > STEP_S:
                self._follow_clock(step_s)
            if self._woke.monotonic_s >= watch.due or watch.awaits_operator:
                self._look()
            if self._woke.monotonic_s >= self.deadline.due:
                self.deadline.check(at_rest=self.at_rest)
            if self._trouble and not self._recovering and self._is_on_track(self._trouble):
                self._recovered()

    def _look(self, *, log: bool = False) -> None:
        rig = self.rig
        try:
            rig.watch.look(log=log)
        except Passing:
            # The way to safety is not cut short by the fault that it answers.
            if not (self._recovering or self.at_rest):
                raise
        except Trip as trip:
            if not self.held or self._is_worse(trip.kind):
                raise
        if rig.watch.air is None and not self.held:
            dry_out(rig, lasted_h=self._trouble.hours if self._trouble else 0.0)

    def _follow_clock(self, step_s: float) -> None:
        rig = self.rig
        message = f"the wall clock moved by {step_s:+.0f} s: it was set, or the host slept"
        rig.record.event("clock", "warning", message)
        if step_s > 0 and not (rig.watch.stress or self.held):
            # After a sleep, nothing that was being timed can be trusted.
            rig.watch.soaked = None if rig.watch.humid else rig.watch.soaked
            raise _StartAnew(message)
        self._look(log=True)

    def _activity(self) -> Waits[None]:
        rig, progress = self.rig, self.rig.progress
        yield from wait(rig.clock, self._trouble.retry_s if self._trouble else 0.0)
        if self.held:
            yield from shelter(rig, stop=progress.cause in _CHAMBER_UNTRUSTED)
            if progress.abort:
                self._become("aborted")
                return
            yield from self._rest()
        rig.pick_up()
        yield from rig.make_safe()
        rig.record.commit()
        if self._may_clear_trips:
            rig.clear_trips()
        self._recovering = self._may_clear_trips = False
        if progress.step is None and not progress.abort:
            yield from self._load()
        self._on_load(rig)
        if progress.pause and not progress.abort:
            yield from self._pause()
        if not (self._trouble and progress.state == "waiting"):
            self._become("running")
        if not progress.abort:
            yield from self._procedure.carry_on()
        yield from reach(rig, ROOM)
        self._become("aborted" if progress.abort else "completed")

    def _load(self) -> Waits[None]:
        """Units that waited for the rack are not in it yet."""
        rig = self.rig
        if rig.progress.had_to_queue:
            self._become("running", "waiting for its units to be loaded")
            places = ", ".join(f"{unit.name} on {unit.position}" for unit in rig.units)
            text = f"Empty rack {rig.rack.name} and load it for {rig.name}: {places}."
            yield from attended(rig.operator.ask, Question(rig.name, "load", text))

    def _pause(self) -> Waits[None]:
        rig = self.rig
        if rig.progress.state != "paused":
            self._become("pausing", "bias is off; keep the door shut until the chamber is cool")
        yield from reach(rig, ROOM)
        # With the door open, only overheating is anybody's concern.
        rig.watch.air, rig.watch.settled = None, False
        self._become("paused", "discharged and at room conditions: the door may be opened")
        yield from self._rest()

    def _rest(self) -> Waits[None]:
        self._trouble, self.at_rest = None, True
        while True:
            yield UNTIL_WOKEN

    def _respond(self, fault: Exception) -> None:
        rig, (kind, message) = self.rig, _described(fault)
        self._trouble = trouble = self._trouble or Retries(rig.clock)
        if self.has_rack:
            # One that has just failed to switch off would only cost the other racks more time.
            tried = fault if self._recovering and isinstance(fault, InstrumentError) else None
            if problem := rig.drop_work(message, tried):
                self._complain("unsafe", "alarm", f"the bias may still be on: {problem}")
        if isinstance(fault, Overload):
            rig.overload = message
        trouble.add_fault((rig.progress.marker, rig.progress.stress_hours))
        patience_h = rig.campaign.safety.give_up_after_h
        given_up = trouble.hours >= patience_h
        passing = isinstance(fault, Passing | InstrumentError)
        dangerous = not passing or isinstance(fault, WrongInstrument)
        if self.held and not self._is_worse(kind):
            self.at_rest = given_up or (trouble.retry_s == LONGEST_RETRY_S and not rig.watch.live)
            self._complain(kind, "alarm", f"while held: {message}")
        elif dangerous or given_up:
            if not dangerous:
                message = f"no progress for {patience_h:g} h: {message}"
            trouble.retry_s, self.at_rest = 0.0, False
            rig.record.note(Event("trip", "alarm", message), StateChange("held", message, kind))
            rig.watch.declare_gap()
        else:
            self.at_rest = False
            self._complain(kind, "warning", message)
            self._become("waiting", message)

    def _is_worse(self, kind: str) -> bool:
        """Than the trip that holds the cell."""
        return kind in _CHAMBER_UNTRUSTED and self.rig.progress.cause not in _CHAMBER_UNTRUSTED

    def _complain(self, kind: str, severity: Severity, message: str) -> None:
        if self._trouble is None or self._trouble.is_news(kind, message):
            self.rig.record.event(kind, severity, message)

    def _is_on_track(self, trouble: Retries) -> bool:
        """The work has moved on, or has reached a wait that is in its plan."""
        rig, action = self.rig, self.rig.action
        holding = isinstance(action, Hold) and (rig.watch.settled or not rig.rack.chamber)
        moved = trouble.marker != (rig.progress.marker, rig.progress.stress_hours)
        return moved or (rig.watch.clear and (holding or isinstance(action, Slot)))

    def _recovered(self) -> None:
        self._trouble = None
        if self.rig.progress.state == "waiting":
            self.rig.record.event("recovered", "info", "the fault has passed")
            self._become("running")

    def _become(self, state: State, detail: str = "") -> None:
        progress = self.rig.progress
        if (progress.state, progress.detail) != (state, detail):
            self.rig.record.note(StateChange(state, detail))


def _described(fault: Exception) -> tuple[str, str]:
    """The kind and the message of its event."""
    if isinstance(fault, Interruption):
        return fault.kind, str(fault)
    if isinstance(fault, InstrumentError):
        return "instrument", str(fault)
    frames = traceback.extract_tb(fault.__traceback__)[-3:]
    places = ", ".join(f"{Path(frame.filename).name}:{frame.lineno}" for frame in frames)
    return "error", f"an error in capbench, to be reported: {fault!r} ({places})"
