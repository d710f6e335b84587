"""The event log, a page at a time."""

from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, Table, select, tuple_

from bench.results.summary import iso_utc
from bench.store.campaigns import StoredCampaign, stored_campaigns
from bench.store.tables import events, states
from sequences.campaign.model import ONLY_CELL

PAGE = 100


def log_page(
    connection: Connection,
    stored: StoredCampaign | None,
    before: str | None = None,
    unit: str | None = None,
    size: int = PAGE,
) -> dict[str, Any]:
    """Events and changes of state, newest first. `older` is the `before` of the next page."""
    names = {each.campaign_id: each.name for each in stored_campaigns(connection)}
    cursor = tuple(map(float, before.split("_"))) if before else None
    found = []
    for rank, table in enumerate([events] if unit else [events, states]):
        where = [table.c.campaign_id == stored.campaign_id] if stored else []
        where += [events.c.unit == unit] if unit else []
        where += [_older(table, rank, cursor)] if cursor else []
        query = select(table).where(*where).order_by(table.c.time_utc.desc(), table.c.id.desc())
        rows = connection.execute(query.limit(size + 1))
        found += [((row.time_utc, rank, row.id), row) for row in rows]
    found.sort(key=lambda each: each[0], reverse=True)
    return {
        "events": [_entry(row, names.get(row.campaign_id)) for _, row in found[:size]],
        "older": "_".join(map(repr, found[size - 1][0])) if len(found) > size else None,
    }


def _older(table: Table, rank: int, cursor: tuple[float, ...]) -> ColumnElement[bool]:
    time_utc, last_rank, last_id = cursor
    if rank == last_rank:
        return tuple_(table.c.time_utc, table.c.id) < (time_utc, int(last_id))
    return table.c.time_utc <= time_utc if rank < last_rank else table.c.time_utc < time_utc


def _entry(row: Row[Any], campaign: str | None) -> dict[str, Any]:
    where = {
        "time_utc": iso_utc(row.time_utc),
        "campaign": campaign,
        "cell": None if row.cell in ("", ONLY_CELL) else row.cell,
    }
    if "state" in row._fields:
        message = row.detail if row.detail.startswith(row.state) else f"{row.state}: {row.detail}"
        return where | {
            "kind": "state",
            "severity": "info",
            "message": message.removesuffix(": "),
            "unit": None,
        }
    return where | {key: getattr(row, key) for key in ("kind", "severity", "message", "unit")}
