"""Comparing a unit's readings with its baseline and its limits."""

from collections.abc import Iterator, Mapping

from sequences.campaign.limits import Limit
from sequences.campaign.model import Campaign, Unit
from sequences.facts import Assessment, Verdict
from sequences.plan import ROOM_BASIS
from sequences.progress import Progress, Series
from sequences.quantities import format_quantity
from sequences.rack import fitted

_NAMES = {
    "df": ("DF", ""),
    "esr_ohm": ("ESR", "Ω"),
    "insulation_ohm": ("insulation", "Ω"),
    "leakage_a": ("leakage", "A"),
}


def assess(campaign: Campaign, progress: Progress, unit: Unit) -> Assessment:
    """Judge the latest readout. A limit whose reading is missing leaves the unit incomplete."""
    begun, before = fitted(progress.readout), progress.assessments.get(unit.name)
    change_pct = delta_c_pct(campaign, progress, unit.name, progress.values)
    verdict: Verdict
    if before and before.verdict == "fail":
        verdict, reason = "fail", before.reason
    elif reason := "; ".join(breaches(campaign, progress, unit.name, progress.values)):
        verdict = "fail"
    elif missing := list(_unjudged(campaign, progress, unit.name, change_pct)):
        verdict, reason = "incomplete", f"no valid reading or baseline of {', '.join(missing)}"
    else:
        verdict = "pass"
    return Assessment(unit.name, begun.readout, begun.stress_hours, change_pct, verdict, reason)


def delta_c_pct(
    campaign: Campaign, progress: Progress, unit: str, values: Mapping[Series, float]
) -> float | None:
    """Against the baseline in the same air. A late baseline carries on from the loss so far."""
    begun = fitted(progress.readout)
    series = (unit, begun.basis, campaign.measurement_of("capacitance_f") or "", "capacitance_f")
    if series not in values:
        return None
    if progress.is_baseline:
        before = progress.assessments.get(unit)
        return before.delta_c_pct if before and begun.stress_hours > 0 else 0.0
    carried_pct = progress.carried_pct.get((unit, begun.basis))
    if carried_pct is None or not progress.baselines.get(series):
        return None
    return (100 + carried_pct) * values[series] / progress.baselines[series] - 100


def breaches(
    campaign: Campaign, progress: Progress, unit: str, values: Mapping[Series, float]
) -> Iterator[str]:
    """The limits that these values of the latest readout break, in words."""
    basis, allowed = fitted(progress.readout).basis, campaign.limits.delta_c
    change_pct = delta_c_pct(campaign, progress, unit, values)
    if allowed and change_pct is not None and not allowed.allows(change_pct):
        yield f"ΔC/C {change_pct:+.2f} % (limit {allowed})"
    for quantity, limit in campaign.limits.by_quantity.items():
        series = (unit, basis, campaign.measurement_of(quantity, limit.at_hz) or "", quantity)
        if series in values:
            baseline = progress.baselines.get(series)
            yield from _beyond(limit, quantity, values[series], baseline, basis == ROOM_BASIS)


def _beyond(
    limit: Limit, quantity: str, value: float, baseline: float | None, at_room: bool
) -> Iterator[str]:
    name, symbol = _NAMES[quantity]

    def shown(number: float) -> str:
        return format_quantity(number, symbol, 3).strip()

    if at_room and limit.min is not None and value < limit.min:
        yield f"{name} {shown(value)} (at least {shown(limit.min)})"
    if at_room and limit.max is not None and value > limit.max:
        yield f"{name} {shown(value)} (at most {shown(limit.max)})"
    if baseline and limit.rise is not None and value - baseline > limit.rise:
        yield f"{name} up by {shown(value - baseline)} (limit {shown(limit.rise)})"
    if baseline and limit.change and not limit.change.allows(pct := 100 * (value / baseline - 1)):
        yield f"{name} {pct:+.0f} % (limit {limit.change})"


def _unjudged(
    campaign: Campaign, progress: Progress, unit: str, change_pct: float | None
) -> Iterator[str]:
    basis = fitted(progress.readout).basis
    tried = progress.measured
    if (
        campaign.limits.delta_c
        and change_pct is None
        and (unit, campaign.measurement_of("capacitance_f")) in tried
    ):
        yield "C"
    for quantity, limit in campaign.limits.by_quantity.items():
        series = (unit, basis, campaign.measurement_of(quantity, limit.at_hz) or "", quantity)
        if (unit, series[2]) in tried and (
            series not in progress.values
            or (limit.is_relative and series not in progress.baselines)
        ):
            yield _NAMES[quantity][0]
