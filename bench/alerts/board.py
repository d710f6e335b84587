"""The stored alerts, as people see and acknowledge them."""

from typing import Any

from sqlalchemy import ColumnElement, Connection, exists, select

from bench.errors import BadInput
from bench.results.summary import iso_utc
from bench.store.alert_facts import Acknowledgement
from bench.store.tables import acknowledgements, alerts, campaigns, deliveries
from bench.store.writer import Store

IS_OPEN = alerts.c.needs_action & ~exists().where(acknowledgements.c.alert_id == alerts.c.alert_id)


def open_alerts(connection: Connection) -> list[dict[str, Any]]:
    """Those that someone must still act on, newest first."""
    return _listed(connection, None, IS_OPEN)


def recent_alerts(connection: Connection, limit: int = 100) -> list[dict[str, Any]]:
    """Open or not, newest first."""
    return _listed(connection, limit)


def acknowledge_alert(store: Store, alert_id: str, given_by: str) -> None:
    """Ends its repeats. A held campaign stays held. Any thread may call this."""
    with store.reader.connect() as connection:
        query = select(alerts.c.campaign_id, alerts.c.cell, IS_OPEN.label("is_open"))
        row = connection.execute(query.where(alerts.c.alert_id == alert_id)).first()
    if row is None:
        raise BadInput(f'there is no alert "{alert_id}"')
    if row.is_open:
        store.append([Acknowledgement(alert_id, given_by)], row.campaign_id, row.cell)


def _listed(
    connection: Connection, limit: int | None, *where: ColumnElement[bool]
) -> list[dict[str, Any]]:
    name = select(campaigns.c.name).where(campaigns.c.campaign_id == alerts.c.campaign_id)
    given_by = select(acknowledgements.c.given_by).where(
        acknowledgements.c.alert_id == alerts.c.alert_id
    )
    query = select(
        alerts,
        name.limit(1).scalar_subquery().label("campaign"),
        given_by.order_by(acknowledgements.c.id).limit(1).scalar_subquery().label("given_by"),
    )
    newest_first = query.where(*where).order_by(alerts.c.time_utc.desc(), alerts.c.id.desc())
    return [
        {
            "id": row.alert_id,
            "time_utc": iso_utc(row.time_utc),
            "campaign": row.campaign,
            "cell": row.cell or None,
            "kind": row.kind,
            "severity": row.severity,
            "message": row.message,
            "open": bool(row.needs_action) and row.given_by is None,
            "acknowledged_by": row.given_by,
            **_delivery(connection, row.alert_id, row.recipients),
        }
        for row in connection.execute(newest_first.limit(limit)).all()
    ]


def _delivery(connection: Connection, alert_id: str, recipients: int) -> dict[str, Any]:
    if not recipients:
        return {"delivered": None, "delivery_problem": None}
    query = deliveries.select().where(deliveries.c.alert_id == alert_id).order_by(deliveries.c.id)
    rows = connection.execute(query).all()
    reached = {row.recipient for row in rows if row.problem is None}
    problems = [row.problem for row in rows if row.recipient not in reached]
    return {
        "delivered": len(reached) >= recipients,
        "delivery_problem": problems[-1] if problems else None,
    }
