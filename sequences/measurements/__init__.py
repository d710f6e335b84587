"""Measuring one unit within a readout."""

from sequences.campaign.model import Unit
from sequences.judge import breaches
from sequences.progress import Series
from sequences.rig import Rig
from sequences.waiting import Waits


def check_contacts(rig: Rig) -> Waits[None]:
    """Borrow the LCR meter for a moment, to see that no relay has stuck."""
    lcr = rig.rack.meter_names(["lcr"])
    yield from rig.leases.take(rig.name, lcr)
    yield from rig.fixture.check_contacts()
    rig.leases.release(rig.name, lcr)


def would_fail(rig: Rig, unit: Unit, values: dict[Series, float]) -> str | None:
    """The limit that these values break, if the unit has not failed yet."""
    if rig.progress.has_failed(unit.name):
        return None
    return next(breaches(rig.campaign, rig.progress, unit.name, values), None)
