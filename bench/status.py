"""Where each campaign stands: the summary behind `status`, the API and the reports."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any

from sqlalchemy import Connection

from bench.analysis.results import latest_results
from bench.store import tables
from bench.store.campaigns import StoredCampaign, load_standing, stored_campaigns
from bench.store.reader import newest
from sequences.campaign.model import Campaign, Unit
from sequences.facts import ENDED, State, Verdict
from sequences.plan import make_plan
from sequences.progress import Progress

# A campaign is in the first of these states that any of its cells is in.
_URGENCY: tuple[State, ...] = (
    "held",
    "waiting",
    "stopped",
    "pausing",
    "running",
    "paused",
    "queued",
    "aborted",
    "completed",
)
_CLOSE_ENOUGH_H = 1e-6


def iso_utc(seconds: float) -> str:
    return (
        datetime.fromtimestamp(seconds, UTC)
        .isoformat(timespec="milliseconds")
        .replace("+00:00", "Z")
    )


def all_summaries(connection: Connection) -> list[dict[str, Any]]:
    return [summary(connection, stored) for stored in stored_campaigns(connection)]


def summary(connection: Connection, stored: StoredCampaign) -> dict[str, Any]:
    campaign = stored.campaign
    standing = {cell: load_standing(connection, stored, cell) for cell in campaign.cell_names}
    planned = {cell: _planned_hours(stored, cell, p.extensions_h) for cell, p in standing.items()}
    results = latest_results(connection, stored)
    forecasts = {u["unit"]: u for r in results["forecast"] for u in r["units"]}
    units = [
        _unit(campaign, unit, standing[unit.cell], planned[unit.cell])
        | {"forecast": forecasts.get(unit.name)}
        for unit in campaign.units
    ]
    cells = [_cell(connection, stored, name, p, planned[name]) for name, p in standing.items()]
    urgent = min(cells, key=lambda cell: _URGENCY.index(cell["state"]))
    groups = [_group(campaign, name, units, results["forecast"]) for name in campaign.groups]
    return {
        "name": stored.name,
        "id": stored.campaign_id,
        "title": campaign.title,
        "bench": stored.start.bench,
        "state": urgent["state"],
        "detail": urgent["detail"],
        "verdict": _worst(group["verdict"] for group in groups),
        "simulated": stored.start.simulated,
        "started_utc": iso_utc(stored.started_utc),
        "stress_hours": min(cell["stress_hours"] for cell in cells),
        "planned_stress_hours": max(planned.values()),
        "cells": cells,
        "groups": groups,
        "units": units,
        "models": {kind: found for kind, found in results.items() if kind != "forecast" and found},
    }


@lru_cache(maxsize=1024)
def _planned_hours(stored: StoredCampaign, cell: str, extensions_h: tuple[float, ...]) -> float:
    return make_plan(stored.campaign, cell, extensions_h).stress_hours


def _cell(
    connection: Connection, stored: StoredCampaign, name: str, progress: Progress, planned: float
) -> dict[str, Any]:
    readout = newest(connection, tables.readouts, stored.campaign_id, name)
    ended = progress.state in ENDED
    return {
        "name": name,
        "state": progress.state or "queued",
        "detail": progress.detail,
        "step": progress.step.label if progress.step and not ended else None,
        "stress_hours": round(progress.stress_hours, 6),
        "planned_stress_hours": planned,
        "readouts": readout.readout + 1 if readout else 0,
    }


def _unit(campaign: Campaign, unit: Unit, progress: Progress, planned: float) -> dict[str, Any]:
    assessed, left = progress.assessments.get(unit.name), progress.exits.get(unit.name)
    verdict, reason = _verdict(campaign, unit, progress, planned)
    return {
        "unit": unit.name,
        "group": unit.group,
        "cell": unit.cell,
        "position": unit.position,
        "verdict": verdict,
        "reason": reason,
        "stress_hours": round(left.stress_hours if left else progress.stress_hours, 6),
        "delta_c_pct": assessed.delta_c_pct if assessed else None,
        "left_test": left.reason if left else None,
    }


def _verdict(
    campaign: Campaign, unit: Unit, progress: Progress, planned: float
) -> tuple[Verdict | None, str]:
    """None while it is still open, or where the campaign sets no limit."""
    assessed, left = progress.assessments.get(unit.name), progress.exits.get(unit.name)
    if left and left.reason in ("short", "open", "runaway"):
        return "fail", "leakage ran away" if left.reason == "runaway" else f"{left.reason} circuit"
    if assessed and assessed.verdict == "fail":
        return "fail", assessed.reason
    if left and left.reason == "withdrawn":
        return "incomplete", "withdrawn"
    if progress.state not in ENDED or not (campaign.limits.delta_c or campaign.limits.by_quantity):
        return None, ""
    if progress.state == "aborted" or assessed is None:
        return "incomplete", "aborted" if progress.state == "aborted" else "never measured"
    if assessed.stress_hours < planned - _CLOSE_ENOUGH_H:
        return "incomplete", f"last read at {assessed.stress_hours:.4g} of {planned:g} h"
    return assessed.verdict, assessed.reason


def _group(
    campaign: Campaign,
    name: str,
    units: Sequence[dict[str, Any]],
    forecasts: Sequence[dict[str, Any]],
) -> dict[str, Any]:
    verdicts = [unit["verdict"] for unit in units if unit["group"] == name]
    failed, allowed = verdicts.count("fail"), campaign.limits.allowed_failures
    verdict: Verdict | None
    if failed > allowed:
        verdict = "fail"
    elif None in verdicts:
        verdict = None
    else:
        verdict = "incomplete" if failed + verdicts.count("incomplete") > allowed else "pass"
    return {
        "name": name,
        "verdict": verdict,
        "units": len(verdicts),
        "failed": failed,
        "forecasts": [
            {key: value for key, value in forecast.items() if key != "units"}
            for forecast in forecasts
            if forecast["group"] == name
        ],
    }


def _worst(verdicts: Iterable[Verdict | None]) -> Verdict | None:
    order: tuple[Verdict | None, ...] = ("fail", None, "incomplete", "pass")
    return min(verdicts, key=order.index)
