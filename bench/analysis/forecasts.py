"""Each group's ΔC/C paths up to a readout, and their forecast."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from sqlalchemy import Connection, select

from bench.life.degradation import GroupForecast, Limit, Path, forecast_group
from bench.store.campaigns import StoredCampaign
from bench.store.reader import facts_in_cell, in_cell
from bench.store.tables import assessments, readouts
from sequences.facts import Order
from sequences.plan import OPERATOR_BASIS, ROOM_BASIS, Plan, Readout, make_plan

Axis = Literal["stress_hours", "dose_gy", "elapsed_hours"]
USUAL_LIMIT_PCT = -10.0
# More points would slow a long campaign's fits and hardly narrow them.
_MOST_POINTS = 60


@dataclass(frozen=True)
class CellForecast:
    axis: Axis
    limit_pct: float
    paths: dict[str, list[Path]]
    """By group. The values are percent of the baseline."""
    groups: dict[str, GroupForecast]


def forecast_cell(
    connection: Connection, stored: StoredCampaign, cell: str, up_to_readout: int
) -> CellForecast:
    campaign = stored.campaign
    orders = facts_in_cell(connection, Order, stored.campaign_id, cell)
    plan = make_plan(campaign, cell, tuple(o.hours or 0.0 for o in orders if o.kind == "extend"))
    axis, end = axis_of(plan)
    places = _comparable_readouts(connection, stored, cell, up_to_readout, axis)
    column = assessments.c
    query = select(column.unit, column.readout, column.delta_c_pct).where(
        column.campaign_id == stored.campaign_id,
        column.cell == cell,
        column.readout.in_(places),
        column.delta_c_pct.is_not(None),
    )
    points: defaultdict[str, dict[float, float]] = defaultdict(dict)
    for unit, readout, change_pct in connection.execute(query.order_by(column.readout)):
        points[unit][places[readout]] = 100 + change_pct
    paths: defaultdict[str, list[Path]] = defaultdict(list)
    for each in campaign.units_in(cell):
        if path := points.get(each.name):
            paths[each.group].append(Path(each.name, list(path), list(path.values())))
    allowed = campaign.limits.delta_c
    limit_pct = (allowed.low_pct or allowed.high_pct if allowed else None) or USUAL_LIMIT_PCT
    groups = {
        group: forecast_group(
            members,
            Limit(limit_pct),
            max(end, *places.values()) or None,
            confidence=campaign.life.confidence,
            allowed_failures=campaign.limits.allowed_failures,
        )
        for group, members in paths.items()
    }
    return CellForecast(axis, limit_pct, dict(paths), groups)


def axis_of(plan: Plan) -> tuple[Axis, float]:
    """What the units age by, and where the test ends on that axis; 0 if it is open."""
    if plan.stress_hours:
        return "stress_hours", plan.stress_hours
    if dose_gy := max((a.dose_gy for a in plan.actions if isinstance(a, Readout)), default=0):
        return "dose_gy", dose_gy
    return "elapsed_hours", sum(b.schedule.duration_h or 0 for b in plan.blocks if b.schedule)


def _comparable_readouts(
    connection: Connection, stored: StoredCampaign, cell: str, last: int, axis: Axis
) -> dict[int, float]:
    """The readouts of one path, each with its place on the axis. Hot and room ones never mix."""
    wanted = (readouts.c.readout <= last, readouts.c.basis != OPERATOR_BASIS)
    rows: list[Any] = list(connection.execute(in_cell(readouts, stored.campaign_id, cell, *wanted)))
    hot = [row for row in rows if row.basis != ROOM_BASIS]
    rows = hot if len(hot) > 1 else [row for row in rows if row.basis == ROOM_BASIS] or hot
    if len(rows) > _MOST_POINTS:
        rows = [rows[i] for i in np.linspace(0, len(rows) - 1, _MOST_POINTS).round().astype(int)]
    if axis == "elapsed_hours":
        return {row.readout: max(row.time_utc - rows[0].time_utc, 0) / 3600 for row in rows}
    return {row.readout: getattr(row, axis) for row in rows}
