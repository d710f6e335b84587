"""A readout: every unit, one at a time, on each meter in turn."""

from itertools import groupby

from sequences.actions.climate import reach
from sequences.actions.measurements import check_contacts, check_insulation_relays
from sequences.actions.measurements.breakdown import read_breakdown
from sequences.actions.measurements.currents import read_currents
from sequences.actions.measurements.impedance import missing_points, read_impedance, read_reference
from sequences.actions.rig import Rig
from sequences.campaign.measure import Measure
from sequences.journal.facts import Event, Exit, Fact, ReadoutBegun
from sequences.plan.planner import Readout
from sequences.verdict.judge import assess
from sequences.waiting import AT_ONCE, Waits


def begin_readout(rig: Rig, basis: str, dose_gy: float) -> ReadoutBegun:
    """The readout of the current step, which an earlier try may have begun already."""
    progress, (block, step) = rig.progress, rig.progress.next_place
    begun = progress.readout
    if begun is None or (begun.block, begun.step) != (block, step):
        number = begun.readout + 1 if begun else 0
        begun = ReadoutBegun(number, block, step, basis, progress.stress_hours, dose_gy)
        rig.record.commit(begun)
    return begun


def read_out(rig: Rig, readout: Readout) -> Waits[None]:
    """Measure whatever this readout still lacks, then judge every unit."""
    measure, leases, rack = readout.measure, rig.leases, rig.rack
    yield from reach(rig, readout.air)
    yield from leases.take(rig.name, rack.meter_names(measure.meters))
    begun = begin_readout(rig, str(readout.air), readout.dose_gy)
    if "lcr" in measure.meters:
        yield from _read_impedances(rig, measure)
        leases.release(rig.name, rack.meter_names(["lcr"]))
    if not rig.fixture.contacts_checked:
        yield from check_contacts(rig)
    if "insulation" in measure.meters:
        yield from check_insulation_relays(rig)
        for unit in rig.active_units:
            yield from read_currents(rig, unit, measure)
    if measure.breakdown:
        for unit in rig.active_units:
            yield from read_breakdown(rig, unit, measure.breakdown)
    leases.release(rig.name, rack.meter_names())
    rig.record.commit(*_judgement(rig, begun))


def _read_impedances(rig: Rig, measure: Measure) -> Waits[None]:
    fixture = rig.fixture
    units = [unit for unit in rig.active_units if missing_points(rig, unit, measure)]
    if not units:
        return
    yield from fixture.check_contacts()
    yield from read_reference(rig, measure)
    # A stuck relay shows as a jump from the neighbour's value, but only among like parts.
    for _, group in groupby(units, lambda unit: unit.group):
        if not fixture.contacts_checked:
            yield from fixture.check_contacts()
        for unit in group:
            yield from read_impedance(rig, unit, measure)
            yield AT_ONCE
    yield from fixture.check_contacts()


def _judgement(rig: Rig, begun: ReadoutBegun) -> list[Fact]:
    progress = rig.progress
    facts: list[Fact] = []
    measured = {unit for unit, _ in progress.measured}
    for unit in rig.units:
        before, left = progress.assessments.get(unit.name), progress.exits.get(unit.name)
        if unit.name not in measured or (before and before.readout == begun.readout):
            continue
        assessment = assess(rig.campaign, progress, unit)
        facts.append(assessment)
        if assessment.verdict != "fail" or left:
            continue
        if not (before and before.verdict == "fail"):
            message = f"unit {unit.name} has failed: {assessment.reason}"
            facts.append(Event("unit-failed", "warning", message, unit.name))
        if rig.campaign.stop.remove_failed:
            facts.append(Exit(unit.name, "failed", begun.stress_hours, begun.stress_hours))
    return facts
