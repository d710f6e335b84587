"""A campaign's events, orders and changes of state as one list."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, select

from bench.store.campaigns import StoredCampaign
from bench.store.tables import events, orders, runs, states
from sequences.journal.facts import ENDED


class Line(NamedTuple):
    time_utc: float
    cell: str
    kind: str
    severity: str
    unit: str | None
    message: str


def log_of(connection: Connection, stored: StoredCampaign) -> list[Line]:
    """Oldest first. It includes the alarms of the whole bench while the campaign was open."""
    ordered, happened, became = (
        connection.execute(
            table.select().where(table.c.campaign_id == stored.campaign_id).order_by(table.c.id)
        ).all()
        for table in (orders, events, states)
    )
    lines = [Line(r.time_utc, r.cell, "order", "info", r.unit, _order(r)) for r in ordered]
    lines += [
        Line(row.time_utc, row.cell, row.kind, row.severity, row.unit, row.message)
        for row in (*happened, *_bench_alarms(connection, stored, became))
    ]
    lines += [Line(r.time_utc, r.cell, "state", "info", None, _state(r)) for r in became]
    return sorted(lines, key=lambda line: line.time_utc)


def _bench_alarms(
    connection: Connection, stored: StoredCampaign, became: Sequence[Row[Any]]
) -> Sequence[Row[Any]]:
    last = {row.cell: row for row in became}
    ended = len(last) == len(stored.campaign.cell_names) and all(
        row.state in ENDED for row in last.values()
    )
    query = events.select().where(
        events.c.campaign_id == "",
        events.c.severity == "alarm",
        events.c.time_utc >= stored.started_utc,
        events.c.run_id.in_(select(runs.c.run_id).where(runs.c.bench == stored.start.bench)),
    )
    if ended:
        query = query.where(events.c.time_utc <= max(row.time_utc for row in last.values()))
    return connection.execute(query.order_by(events.c.id)).all()


def _order(row: Row[Any]) -> str:
    what = f" by {row.hours:g} h" if row.hours else f" unit {row.unit}" if row.unit else ""
    return f"{row.kind}{what}, ordered by {row.given_by}" + (f": {row.note}" if row.note else "")


def _state(row: Row[Any]) -> str:
    return f"{row.state}: {row.detail}" if row.detail else str(row.state)
