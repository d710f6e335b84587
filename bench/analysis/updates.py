"""The model updates that a campaign's readouts still lack."""

import json
from collections.abc import Iterator
from typing import Any

from sqlalchemy import Connection, func, select

from bench.analysis.forecasts import forecast_cell
from bench.store.campaigns import StoredCampaign
from bench.store.facts import Analysis
from bench.store.tables import analyses, assessments


def readouts_to_analyse(
    connection: Connection, stored: StoredCampaign
) -> Iterator[tuple[str, int, float]]:
    """Cell, readout and stress hours of each judged readout after the last one analysed."""
    for cell in stored.campaign.cell_names:
        done = select(func.max(analyses.c.readout)).where(
            analyses.c.campaign_id == stored.campaign_id, analyses.c.cell == cell
        )
        last = connection.scalar(done)
        column = assessments.c
        judged = select(column.readout, column.stress_hours).where(
            column.campaign_id == stored.campaign_id,
            column.cell == cell,
            column.readout > (-1 if last is None else last),
        )
        for readout, hours in connection.execute(judged.distinct().order_by(column.readout)):
            yield cell, readout, hours


def analyse(
    connection: Connection, stored: StoredCampaign, cell: str, readout: int, hours: float
) -> list[tuple[str, Analysis]]:
    """Each result with its cell. It uses nothing that was measured after this readout."""
    forecast = forecast_cell(connection, stored, cell, readout)
    about = {"axis": forecast.axis, "limit_pct": forecast.limit_pct}
    return [
        (
            cell,
            Analysis("forecast", name, readout, hours, _json(about | group.to_dict(bands=False))),
        )
        for name, group in forecast.groups.items()
    ]


def _json(result: dict[str, Any]) -> str:
    return json.dumps(result, separators=(",", ":"), allow_nan=False)
