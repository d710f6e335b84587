"""Reading the stored updates of the live models."""

import json
from collections import defaultdict
from typing import Any

from sqlalchemy import Connection, Row, func, select

from bench.store.campaigns import StoredCampaign
from bench.store.tables import analyses

DONE = "done"
"""The kind that marks how far the models have come. It is no result."""


def latest_results(
    connection: Connection, stored: StoredCampaign
) -> defaultdict[str, list[dict[str, Any]]]:
    """By kind, the newest update for each cell and group."""
    column = analyses.c
    newest = select(func.max(column.id)).where(
        column.campaign_id == stored.campaign_id, column.kind != DONE
    )
    newest = newest.group_by(column.kind, column.cell, column.group_name)
    query = analyses.select().where(column.campaign_id == stored.campaign_id, column.id.in_(newest))
    found = defaultdict(list)
    for row in connection.execute(query.order_by(column.cell, column.group_name)):
        found[row.kind].append(_result(row))
    return found


def latest_forecast(
    connection: Connection, stored: StoredCampaign, cell: str, group: str
) -> dict[str, Any] | None:
    column = analyses.c
    query = analyses.select().where(
        column.campaign_id == stored.campaign_id,
        column.kind == "forecast",
        column.cell == cell,
        column.group_name == group,
    )
    row = connection.execute(query.order_by(column.id.desc()).limit(1)).first()
    return _result(row) if row else None


def history(connection: Connection, stored: StoredCampaign, kind: str) -> list[dict[str, Any]]:
    """Every update of one kind, oldest first: how the estimate settled."""
    column = analyses.c
    query = analyses.select().where(column.campaign_id == stored.campaign_id, column.kind == kind)
    return [_result(row) for row in connection.execute(query.order_by(column.id))]


def _result(row: Row[Any]) -> dict[str, Any]:
    where = {"cell": row.cell, "group": row.group_name, "readout": row.readout}
    return where | {"stress_hours": row.stress_hours} | dict(json.loads(row.result))
