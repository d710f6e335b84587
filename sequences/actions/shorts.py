"""Finding shorted units with the bias off, on the LCR meter."""

from collections.abc import Collection
from dataclasses import replace

from drivers.roles import LcrPoint
from sequences.actions.measurements.impedance import broken_as
from sequences.actions.rig import Rig
from sequences.campaign.model import Unit
from sequences.interruptions import Overload, Trip
from sequences.journal.facts import Exit
from sequences.rack.equipment import fitted
from sequences.safety.interlocks import check_protections
from sequences.waiting import AT_ONCE, Waits, attended


def clear_the_rail(rig: Rig) -> Waits[None]:
    """Before the bias comes on: no protection has tripped unseen, and no known short is left."""
    supply = rig.rack.driven_supply
    try:
        if supply:
            check_protections(supply.read_output())
    except Overload as overload:
        rig.overload = str(overload)
    if rig.overload is None:
        return
    if not _can_search(rig):
        raise Trip("trip", f"{rig.overload}. Look for a shorted unit, and withdraw it")
    yield from rig.leases.take(rig.name, rig.rack.meter_names(["lcr"]))
    shorted = yield from _shorted(rig, rig.active_units)
    if not shorted:
        raise Trip("trip", f"{rig.overload}, and no unit reads as shorted")
    # Cleared first: a trip that outlived the record of its cause would look unexplained.
    yield from attended(fitted(rig.rack.supply).clear_trips)
    hours = rig.progress.stress_hours
    rig.found += [Exit(unit.name, "short", rig.last_good_hours(unit), hours) for unit in shorted]
    rig.overload = None
    rig.note_found()


def tell_shorts_from_opens(rig: Rig) -> Waits[None]:
    """A short that has blown its fuse carries no current either. It is not worth a wait."""
    dead = {left.unit for left in rig.found if left.reason == "open"}
    if dead and _can_search(rig) and rig.leases.try_take(rig.name, rig.rack.meter_names(["lcr"])):
        shorted = yield from _shorted(rig, [unit for unit in rig.units if unit.name in dead])
        names = {unit.name for unit in shorted}
        rig.found = [replace(e, reason="short") if e.unit in names else e for e in rig.found]


def _can_search(rig: Rig) -> bool:
    rack = rig.rack
    return bool(rack.wiring and rack.lcr and rack.lcr.name not in rack.by_hand)


def _shorted(rig: Rig, units: Collection[Unit]) -> Waits[list[Unit]]:
    """The caller has taken the LCR meter, and this gives it back."""
    lcr, fixture, found = fitted(rig.rack.lcr), rig.fixture, []
    points = [each.point for each in rig.campaign.measure.lcr] or [LcrPoint(1000.0)]
    point = min(points, key=lambda each: each.frequency_hz)
    yield from fixture.check_contacts()
    for unit in units:
        yield from fixture.connect(unit, "lcr")
        if broken_as(unit, lcr.measure(point)) == "short":
            found.append(unit)
        yield from fixture.disconnect(unit, "lcr")
        yield AT_ONCE
    # Behind a welded relay, one short would have been seen on every unit after it.
    yield from fixture.check_contacts()
    rig.leases.release(rig.name, [lcr.name])
    return found
