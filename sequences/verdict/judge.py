"""Comparing a unit's readings with its baseline and its limits."""

from collections.abc import Iterator, Mapping

from sequences.campaign.limits import Limit
from sequences.campaign.model import Campaign, Unit
from sequences.campaign.quantities import format_quantity
from sequences.journal.facts import Assessment, Verdict
from sequences.journal.progress import Progress, Series
from sequences.plan.planner import ROOM_BASIS
from sequences.rack.equipment import fitted

_NAMES = {
    "df": ("DF", ""),
    "esr_ohm": ("ESR", "Ω"),
    "insulation_ohm": ("insulation", "Ω"),
    "leakage_a": ("leakage", "A"),
}
_LACKING = "no valid reading or baseline of "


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
        verdict, reason = "incomplete", _LACKING + ", ".join(missing)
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
        if _baseline_hides_stress(progress, unit):
            return None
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
    if baseline is None:
        return
    if limit.rise is not None and value - baseline > limit.rise:
        yield f"{name} up by {shown(value - baseline)} (limit {shown(limit.rise)})"
    if limit.change and baseline > 0:
        change_pct = 100 * (value / baseline - 1)
        if not limit.change.allows(change_pct):
            yield f"{name} {change_pct:+.0f} % (limit {limit.change})"


def _unjudged(
    campaign: Campaign, progress: Progress, unit: str, change_pct: float | None
) -> Iterator[str]:
    """The limits that this readout failed to judge, and those still owed from the last one."""
    basis, tried = fitted(progress.readout).basis, progress.measured
    before = progress.assessments.get(unit)
    owed = before.reason.removeprefix(_LACKING).split(", ") if before else []
    due = (unit, campaign.measurement_of("capacitance_f")) in tried or "C" in owed
    if campaign.limits.delta_c and change_pct is None and due:
        yield "C"
    for quantity, limit in campaign.limits.by_quantity.items():
        name, key = _NAMES[quantity][0], campaign.measurement_of(quantity, limit.at_hz) or ""
        was_tried = (unit, key) in tried
        settles = was_tried and (basis == ROOM_BASIS or not limit.has_level)
        failed = was_tried and not _can_judge(progress, limit, (unit, basis, key, quantity))
        if failed or (name in owed and not settles):
            yield name


def _can_judge(progress: Progress, limit: Limit, series: Series) -> bool:
    if series not in progress.values:
        return False
    if not limit.is_relative:
        return True
    if series not in progress.baselines or _baseline_hides_stress(progress, series[0]):
        return False
    # A small DF or ESR can read as zero or less, and no percentage of that means anything.
    return limit.change is None or progress.baselines[series] > 0


def _baseline_hides_stress(progress: Progress, unit: str) -> bool:
    """The first readout in an air cannot show what the stress since the last readout did."""
    hours, before = fitted(progress.readout).stress_hours, progress.assessments.get(unit)
    return progress.is_baseline and before is not None and hours > before.stress_hours
