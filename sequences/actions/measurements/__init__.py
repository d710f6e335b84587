"""Measuring one unit within a readout."""

from sequences.actions.rig import Rig
from sequences.campaign.model import Unit
from sequences.interruptions import Trip
from sequences.journal.progress import Series
from sequences.verdict.judge import breaches
from sequences.waiting import Waits, wait

_PROBE_V = 5.0


def check_contacts(rig: Rig) -> Waits[None]:
    """Borrow the LCR meter for a moment, to see that no relay has stuck."""
    lcr = rig.rack.meter_names(["lcr"])
    yield from rig.leases.take(rig.name, lcr)
    yield from rig.fixture.check_contacts()
    rig.leases.release(rig.name, lcr)


def check_insulation_relays(rig: Rig) -> Waits[None]:
    """With the meter leased and its relay open, it must not see any rack's discharge resistor."""
    meter, wiring = rig.rack.insulation, rig.rack.wiring
    if not (meter and wiring and "insulation" in wiring.meters) or meter.name in rig.rack.by_hand:
        return
    meter.apply(_PROBE_V)
    yield from wait(rig.clock, 0.2)
    current_a = meter.read_current().value
    meter.switch_off()
    if current_a is not None and current_a > 0.05 * _PROBE_V / wiring.discharge_ohm:
        raise Trip("relay", f"a relay of {meter.name} is stuck closed, on this rack or another")


def would_fail(rig: Rig, unit: Unit, values: dict[Series, float]) -> str | None:
    """The limit that these values break, if the unit has not failed yet."""
    if rig.progress.has_failed(unit.name):
        return None
    return next(breaches(rig.campaign, rig.progress, unit.name, values), None)
