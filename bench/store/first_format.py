"""Today's evidence for a campaign that was begun in format 0001, worked out from its facts."""

from dataclasses import dataclass, field, replace
from typing import Any

from sqlalchemy import Connection, Row, func, select

from bench.store import tables
from bench.store.campaigns import StoredCampaign, current_plan, current_requirements
from bench.store.reader import fact_of, facts_in_cell, newest, of_cell
from sequences.journal.facts import Assessment, Exit, LimitCheck, Reading, ReadoutBegun, Setup
from sequences.journal.progress import Progress
from sequences.plan.actions import OPERATOR_BASIS, Place, Plan, is_treatment
from sequences.verdict.comparison import checked, compare
from sequences.verdict.criteria import capacitance_change

_MOST_KEPT = 64


@dataclass
class Comparisons:
    by_readout: dict[int, list[LimitCheck | Assessment]] = field(default_factory=dict)
    places: dict[int, Place] = field(default_factory=dict)
    broken: list[LimitCheck] = field(default_factory=list)
    delta_c_pct: dict[str, float] = field(default_factory=dict)
    """By unit, the latest."""


_known: dict[tuple[object, ...], Comparisons] = {}


def placed_exit(connection: Connection, row: Row[Any]) -> Exit:
    """With the place in the plan at which the cell was at that time."""
    left = fact_of(Exit, row)
    if left.block is not None:
        return left
    before = tables.steps.c.time_utc <= row.time_utc
    mark = newest(connection, tables.steps, row.campaign_id, row.cell, before)
    return replace(left, block=mark.block, step=mark.step + mark.ended) if mark else left


def comparisons(connection: Connection, stored: StoredCampaign, cell: str) -> Comparisons:
    """That format kept only the first limit that a unit broke, and only in words."""
    if stored.start.format is not None:
        return Comparisons()
    place, column = (stored.campaign_id, cell), tables.assessments.c
    judged = select(func.max(column.readout), func.count()).where(
        of_cell(tables.assessments, *place), column.checks.is_(None)
    )
    last, count = connection.execute(judged).one()
    column = tables.readouts.c
    wanted = (column.readout <= (-1 if last is None else last)) | (column.basis == OPERATOR_BASIS)
    readouts = facts_in_cell(connection, ReadoutBegun, *place, wanted)
    # An operator's readout has no assessment for every unit, and may still be growing.
    typed = [begun.readout for begun in readouts if begun.basis == OPERATOR_BASIS][-1:]
    typed_so_far = select(func.count()).where(
        of_cell(tables.readings, *place), tables.readings.c.readout.in_(typed)
    )
    key = (*place, count, len(readouts), connection.scalar(typed_so_far))
    if (found := _known.get(key)) is None:
        if len(_known) >= _MOST_KEPT:
            _known.clear()
        found = _known[key] = _compared_again(connection, stored, cell, readouts)
    return found


def _compared_again(
    connection: Connection, stored: StoredCampaign, cell: str, readouts: list[ReadoutBegun]
) -> Comparisons:
    place, found = (stored.campaign_id, cell), Comparisons()
    progress = Progress(current_plan(connection, stored, cell))
    criteria = current_requirements(connection, stored, cell).criteria
    delta_c = capacitance_change(stored.campaign)
    for setup in facts_in_cell(connection, Setup, *place):
        progress.apply(setup, 0.0)
    for begun in readouts:
        before = progress.readout
        progress.apply(begun, 0.0)
        here = found.places[begun.readout] = begun.block, begun.step
        its_own = tables.assessments.c.readout == begun.readout
        old = {each.unit: each for each in facts_in_cell(connection, Assessment, *place, its_own)}
        if stored.is_imported:
            units = list(old)
        else:
            progress.treated_at = _treatment(progress.plan, before, here) or progress.treated_at
            its_own = tables.readings.c.readout == begun.readout
            for reading in facts_in_cell(connection, Reading, *place, its_own):
                progress.apply(reading, 0.0)
            typed = begun.basis == OPERATOR_BASIS
            units = [unit for unit, _ in progress.measured] if typed else list(old)
        compared = found.by_readout[begun.readout] = []
        for unit in units:
            if stored.is_imported:
                change_pct, broken = old[unit].delta_c_pct, progress.broken.get(unit, {})
                values = dict.fromkeys(criteria, change_pct)
                compared += checked(criteria, values, broken, unit, begun, change_pct)
            else:
                compared += compare(criteria, delta_c, progress, unit)
        for fact in compared:
            progress.apply(fact, 0.0)
            if isinstance(fact, Assessment) and fact.delta_c_pct is not None:
                found.delta_c_pct[fact.unit] = fact.delta_c_pct
    found.broken = [check for own in progress.broken.values() for check in own.values()]
    return found


def _treatment(plan: Plan, before: ReadoutBegun | None, place: Place) -> Place | None:
    """The plan's last treatment between the readout before and this place."""
    stop = (before.block, before.step) if before else (0, -1)
    for block in range(place[0], stop[0] - 1, -1):
        last = place[1] if block == place[0] else len(plan.blocks[block].actions)
        for index in range(last, stop[1] if block == stop[0] else -1, -1):
            if is_treatment(plan.at((block, index))):
                return block, index
    return None
