"""What the store holds about one cell, as far as its summary needs it."""

from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache

from sqlalchemy import ColumnElement, Connection, Table, func, select

from bench.store import tables
from bench.store.campaigns import StoredCampaign, load_standing
from bench.store.reader import newest
from drivers.roles import OK
from sequences.actions.tasks import passes_or_fails
from sequences.journal.progress import Progress
from sequences.plan.planner import OPERATOR_BASIS, Plan, Task


@dataclass(frozen=True)
class CellStanding:
    progress: Progress
    plan: Plan
    readouts: int
    gap_hours: dict[bool, float]
    """By whether they count as stress."""
    pulses: dict[tuple[int, int], int]
    """By the place of the action that gave them."""
    delta_c_pct: dict[str, float]
    """By unit, the latest that was measured."""
    results: dict[str, dict[str, float]]
    """By unit and quantity: the latest that an operator recorded, and the breakdown voltage."""
    has_trial: bool
    """An operator's task passes or fails the units."""

    @property
    def cycles_done(self) -> int:
        return sum(self.pulses.get(place, 0) for place in self.plan.cycles)


def cell_standing(connection: Connection, stored: StoredCampaign, cell: str) -> CellStanding:
    def mine(table: Table) -> ColumnElement[bool]:
        return (table.c.campaign_id == stored.campaign_id) & (table.c.cell == cell)

    progress = load_standing(connection, stored, cell)
    plan = stored.plan(cell, progress.extensions_h)
    tasks = _tasks(stored, cell, progress.extensions_h)
    last = newest(connection, tables.readouts, stored.campaign_id, cell)
    gap, burst, reading = tables.gaps.c, tables.bursts.c, tables.readings.c
    gaps = select(gap.counted, func.sum(gap.hours)).where(mine(tables.gaps)).group_by(gap.counted)
    bursts = select(burst.block, burst.step, func.sum(burst.pulses)).where(mine(tables.bursts))
    pulses = connection.execute(bursts.group_by(burst.block, burst.step))

    changes = {unit: assessed.delta_c_pct for unit, assessed in progress.assessments.items()}
    for unit in [unit for unit, change in changes.items() if change is None]:
        column = tables.assessments.c
        earlier = select(column.delta_c_pct).where(
            column.campaign_id == stored.campaign_id,
            column.unit == unit,
            column.delta_c_pct.is_not(None),
        )
        changes[unit] = connection.scalar(earlier.order_by(column.id.desc()).limit(1))

    wanted = []
    if tasks:
        typed = select(tables.readouts.c.readout).where(
            mine(tables.readouts), tables.readouts.c.basis == OPERATOR_BASIS
        )
        wanted.append(reading.readout.in_(typed))
    if last and any(left.reason == "breakdown" for left in progress.exits.values()):
        voltages = reading.quantity.in_(("breakdown_v", "withstood_v"))
        wanted.append((reading.readout == last.readout) & voltages)
    results: defaultdict[str, dict[str, float]] = defaultdict(dict)
    for which in wanted:
        query = select(reading.unit, reading.quantity, reading.value).where(
            mine(tables.readings), which, reading.status == OK
        )
        for unit, quantity, value in connection.execute(query.order_by(reading.id)):
            results[unit][quantity] = value

    return CellStanding(
        progress,
        plan,
        last.readout + 1 if last else 0,
        {bool(counted): hours for counted, hours in connection.execute(gaps)},
        {(block, step): int(count) for block, step, count in pulses},
        {unit: change for unit, change in changes.items() if change is not None},
        dict(results),
        any(passes_or_fails(task.step) for task in tasks),
    )


@lru_cache(maxsize=256)
def _tasks(stored: StoredCampaign, cell: str, extensions_h: tuple[float, ...]) -> list[Task]:
    """Kept, since a long plan has many actions and every page asks."""
    return [a for a in stored.plan(cell, extensions_h).actions if isinstance(a, Task)]
