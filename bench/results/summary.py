"""Where each campaign stands: the summary behind `status`, the API and the reports."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import Connection

from bench.analysis.moment import BROKEN
from bench.analysis.results import latest_results
from bench.results.evidence import CellStanding, cell_standing
from bench.standards.conditions import Achieved
from bench.standards.conformity import conformity
from bench.store.campaigns import StoredCampaign, stored_campaigns
from sequences.campaign.model import Campaign, Unit
from sequences.journal.facts import ENDED, Exit, State, Verdict
from sequences.journal.progress import Progress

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
    standing = {cell: cell_standing(connection, stored, cell) for cell in campaign.cell_names}
    results = latest_results(connection, stored)
    forecasts = {u["unit"]: u for r in results["forecast"] for u in r["units"]}
    units = [
        _unit(campaign, unit, standing[unit.cell]) | {"forecast": forecasts.get(unit.name)}
        for unit in campaign.units
    ]
    cells = [_cell(name, cell) for name, cell in standing.items()]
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
        "planned_stress_hours": max(cell["planned_stress_hours"] for cell in cells),
        "cells": cells,
        "groups": groups,
        "units": units,
        "standard": _standard(campaign, standing, units),
        "models": {kind: found for kind, found in results.items() if kind != "forecast" and found},
    }


def _cell(name: str, cell: CellStanding) -> dict[str, Any]:
    progress = cell.progress
    ended = progress.state in ENDED
    return {
        "name": name,
        "state": progress.state or "queued",
        "detail": progress.detail,
        "step": progress.step.label if progress.step and not ended else None,
        "stress_hours": round(progress.stress_hours, 6),
        "planned_stress_hours": cell.plan.stress_hours,
        "unobserved_hours": round(sum(cell.gap_hours.values()), 6),
        "unobserved_hours_counted": round(cell.gap_hours.get(True, 0.0), 6),
        "pulses": sum(cell.pulses.values()),
        "readouts": cell.readouts,
    }


def _standard(
    campaign: Campaign, standing: dict[str, CellStanding], units: list[dict[str, Any]]
) -> dict[str, Any] | None:
    achieved = {
        name: Achieved(
            cell.progress.state in ENDED,
            cell.progress.stress_hours,
            cell.gap_hours.get(True, 0.0),
            cell.pulses,
        )
        for name, cell in standing.items()
    }
    plans = {name: cell.plan for name, cell in standing.items()}
    return conformity(campaign, plans, achieved, {unit["unit"]: unit["verdict"] for unit in units})


def _unit(campaign: Campaign, unit: Unit, cell: CellStanding) -> dict[str, Any]:
    progress = cell.progress
    left = progress.exits.get(unit.name)
    verdict, reason = _verdict(campaign, unit, cell)
    return {
        "unit": unit.name,
        "group": unit.group,
        "cell": unit.cell,
        "position": unit.position,
        "verdict": verdict,
        "reason": reason,
        "stress_hours": round(_stress_hours(progress, left), 6),
        "delta_c_pct": cell.delta_c_pct.get(unit.name),
        "results": cell.results.get(unit.name, {}),
        "left_test": left.reason if left else None,
    }


def _stress_hours(progress: Progress, left: Exit | None) -> float:
    """A short or an open ends the stress at a time not seen; runaway leakage does not."""
    if left is None:
        return progress.stress_hours
    return left.found_hours if left.reason == "runaway" else left.stress_hours


def _verdict(campaign: Campaign, unit: Unit, cell: CellStanding) -> tuple[Verdict | None, str]:
    """None while it is still open, or where the campaign has nothing to pass."""
    progress, planned = cell.progress, cell.plan.stress_hours
    assessed, left = progress.assessments.get(unit.name), progress.exits.get(unit.name)
    if left and left.reason in BROKEN:
        return "fail", "leakage ran away" if left.reason == "runaway" else f"{left.reason} circuit"
    if assessed and assessed.verdict == "fail":
        return "fail", assessed.reason
    if left and left.reason == "withdrawn":
        return "incomplete", "withdrawn"
    limits = campaign.limits
    if progress.state not in ENDED or not (limits.delta_c or limits.by_quantity or cell.has_trial):
        return None, ""
    if progress.state == "aborted" or assessed is None:
        return "incomplete", "aborted" if progress.state == "aborted" else "never measured"
    if assessed.stress_hours < planned - _CLOSE_ENOUGH_H:
        return "incomplete", f"last read at {assessed.stress_hours:.4g} of {planned:g} h"
    if (done := cell.cycles_done) < (cycles := sum(cell.plan.cycles.values())):
        return "incomplete", f"stopped after {done} of {cycles} cycles"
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
