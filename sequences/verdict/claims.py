"""What may be said about a campaign and its standard."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from sequences.campaign.limits import Limits
from sequences.campaign.model import Campaign
from sequences.journal.facts import Verdict
from sequences.plan.actions import Plan
from sequences.verdict.results import UnitResult
from sequences.verdict.standard import PresetLimit, Rules
from sequences.verdict.standard_conditions import (
    Achieved,
    Finding,
    findings,
    is_as_strict,
    with_and_without_bias,
)

_LIMIT_NAMES = {"delta_c": "ΔC/C", "df": "DF", "insulation": "insulation"}
_WORST_FIRST = ("not met", "open", "met")


def claim(
    standard: Mapping[str, Rules],
    campaign: Campaign,
    plans: Mapping[str, Plan],
    results: Mapping[str, UnitResult] | None = None,
) -> dict[str, Any]:
    """By group, `standard`; by cell, `plans`; by unit, `results`. A plan alone claims nothing."""
    achieved = {unit.cell: _achieved(results[unit.name]) for unit in campaign.units if results}
    verdicts = {unit: result.verdict for unit, result in (results or {}).items()}
    conditions: dict[Finding, None] = {}
    limits: dict[tuple[str, str], dict[str, Any]] = {}
    groups = []
    for name, group in campaign.groups.items():
        rules = standard[name]
        cells = dict.fromkeys(unit.cell for unit in campaign.units if unit.group == name)
        found = [
            _placed(finding, cell) if campaign.cells else finding
            for cell in cells
            for finding in findings(campaign, rules, plans[cell], (achieved or {}).get(cell))
        ]
        if rules.exposure and rules.exposure.also_unbiased:
            found.append(with_and_without_bias(rules.exposure, [plans[cell] for cell in cells]))
        found += _looser_limits(campaign, rules)
        conditions |= dict.fromkeys(found)
        for key, limit in rules.limits.items():
            row = {"what": _LIMIT_NAMES[key], "limit": _in_words(limit)}
            limits[key, row["limit"]] = row | _sourced(limit)
        outcome, why = _claim(found, [(verdicts or {}).get(unit) for unit in group.units])
        groups.append(
            {"name": name, "claim": outcome, "statement": _statement(rules, outcome, why)}
        )
    statements = [f"{group['name']}: {group['statement']}" for group in groups]
    return {
        "name": campaign.standard,
        "title": rules.title,
        "claim": min((group["claim"] for group in groups), key=_WORST_FIRST.index),
        "statement": " ".join(statements),
        "groups": groups,
        "conditions": [
            {"what": f.what, "required": f.required, "actual": f.actual, "met": f.met} | _sourced(f)
            for f in conditions
        ],
        "limits": list(limits.values()),
        "not_checked": list(rules.not_checked),
    }


def _achieved(result: UnitResult) -> Achieved:
    pulses = {(s.required.block, s.required.rounds[0][1]): s.cycles for s in result.decisive.steps}
    return Achieved(result.is_over, result.stress_hours, result.unobserved_hours, pulses)


def _placed(finding: Finding, cell: str) -> Finding:
    """Cells differ in how far they have come, and may differ in what they miss."""
    differs = finding.what == "duration" or not finding.met
    return replace(finding, actual=f"{finding.actual} in {cell}") if differs else finding


def _sourced(item: Finding | PresetLimit) -> dict[str, Any]:
    return {"source": item.source.name, "confirmed": item.source.confirmed}


def _in_words(limit: PresetLimit) -> str:
    if isinstance(limit.written, str):
        return limit.written
    words = {"min": "at least", "rise": "up by at most", "at": "at"}
    return " ".join(f"{words[key]} {value}" for key, value in limit.written.items())


def _looser_limits(campaign: Campaign, rules: Rules) -> list[Finding]:
    preset = Limits.model_validate({key: limit.written for key, limit in rules.limits.items()})
    return [
        Finding(f"limit on {_LIMIT_NAMES[key]}", _in_words(limit), "looser", False, limit.source)
        for key, limit in rules.limits.items()
        if not is_as_strict(campaign, key, preset)
    ]


def _claim(found: list[Finding], verdicts: list[Verdict | None]) -> tuple[str, str]:
    missed = [finding for finding in found if finding.met is False]
    # A wrong climate or voltage leaves no hours, which is no news.
    if any(finding.what in ("climate", "voltage") for finding in missed):
        missed = [finding for finding in missed if finding.what != "duration"]
    reasons = [f"{f.what}: {f.actual}, where {f.required} is required" for f in missed]
    for verdict, words in (("fail", "failed"), ("incomplete", "did not complete it")):
        if count := sum(each == verdict for each in verdicts):
            reasons.append(f"{count} of {len(verdicts)} units {words}")
    if reasons:
        return "not met", "; ".join(dict.fromkeys(reasons))
    done = None not in verdicts and all(finding.met for finding in found)
    return "met" if done else "open", ""


def _statement(rules: Rules, claim: str, why: str) -> str:
    if claim == "not met":
        return f"does not show {rules.title} ({why})."
    if claim == "open":
        return f"planned to the conditions of {rules.title}; there is no result yet."
    return (
        f"passed {rules.title} as far as capbench checks it. Compare the unconfirmed figures "
        "with the standard before claiming conformity."
    )
