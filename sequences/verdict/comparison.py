"""Comparing a readout's values with their baselines and their limits."""

from collections.abc import Iterator, Mapping, Sequence

from sequences.journal.facts import Assessment, LimitCheck, Outcome, ReadoutBegun, Verdict
from sequences.journal.progress import Progress, Series
from sequences.verdict.criteria import Criterion
from sequences.verdict.reasons import broken_in_words, name_of


def compare(
    criteria: Sequence[Criterion], delta_c: Criterion, progress: Progress, unit: str
) -> list[LimitCheck | Assessment]:
    """What the latest readout shows about a unit."""
    begun = progress.latest_readout
    values = {
        criterion: compared_value(criterion, progress, unit, progress.values)
        for criterion in criteria
        if (unit, criterion.measurement) in progress.measured and criterion.holds_at(begun.basis)
    }
    change_pct = compared_value(delta_c, progress, unit, progress.values)
    return checked(criteria, values, progress.broken.get(unit, {}), unit, begun, change_pct)


def checked(
    criteria: Sequence[Criterion],
    values: Mapping[Criterion, float | None],
    broken_before: Mapping[str, LimitCheck],
    unit: str,
    begun: ReadoutBegun,
    change_pct: float | None,
) -> list[LimitCheck | Assessment]:
    """The facts for these values. None stands for one that was tried and cannot be judged."""
    checks, broken = [], dict(broken_before)
    for criterion, value in values.items():
        if value is not None:
            outcome: Outcome = "met"
            if not criterion.allows(value):
                outcome = "broken-again" if criterion.key in broken else "broken"
            check = LimitCheck(
                unit, begun.readout, begun.stress_hours, criterion.key, value, outcome
            )
            checks.append(check)
            if outcome == "broken":
                broken[criterion.key] = check
    so_far: Verdict = "pass"
    reason = "; ".join(broken_in_words(c, broken[c.key].value) for c in criteria if c.key in broken)
    if reason:
        so_far = "fail"
    elif lacking := dict.fromkeys(name_of(c) for c, value in values.items() if value is None):
        so_far, reason = "incomplete", f"no valid reading or baseline of {', '.join(lacking)}"
    hours = begun.stress_hours
    return [
        *checks,
        Assessment(unit, begun.readout, hours, change_pct, so_far, reason, len(checks)),
    ]


def newly_broken(
    criteria: Sequence[Criterion], progress: Progress, unit: str, values: Mapping[Series, float]
) -> Iterator[str]:
    """In words, the limits that these values of the latest readout would be the first to break."""
    basis, broken = progress.latest_readout.basis, progress.broken.get(unit, {})
    for criterion in criteria:
        if criterion.key not in broken and criterion.holds_at(basis):
            value = compared_value(criterion, progress, unit, values)
            if value is not None and not criterion.allows(value):
                yield broken_in_words(criterion, value)


def compared_value(
    criterion: Criterion, progress: Progress, unit: str, values: Mapping[Series, float]
) -> float | None:
    """The level, the rise or the change in percent. None where the readings do not show it."""
    basis = progress.latest_readout.basis
    series = (unit, basis, criterion.measurement, criterion.quantity)
    value = values.get(series)
    if criterion.limit == "breakdown" and value is None:
        value = values.get((unit, basis, criterion.measurement, "withstood_v"))
    if value is None or not _is_comparable(criterion, progress, unit):
        return None
    if not criterion.is_relative:
        return value
    if progress.is_baseline:
        carried, baseline = _change_so_far(criterion, progress, unit), value
    else:
        carried = progress.carried.get((unit, basis, criterion.key))
        baseline = progress.baselines.get(series, 0.0)
    if carried is None:
        return None
    if criterion.rule == "rise":
        return carried + (value - baseline)
    # A small DF or ESR can read as zero or less, and no percentage of that means anything.
    return (100 + carried) * (value / baseline) - 100 if baseline > 0 else None


def _is_comparable(criterion: Criterion, progress: Progress, unit: str) -> bool:
    """Any insulation meter can judge a level. An LCR reading depends on its correction too."""
    is_absolute = criterion.measurement == "insulation" and not criterion.is_relative
    return is_absolute or (unit, criterion.measurement) not in progress.read_otherwise


def _change_so_far(criterion: Criterion, progress: Progress, unit: str) -> float | None:
    """A first readout in a climate carries on from the last one, if no treatment lies between."""
    place, change = progress.changes.get((unit, criterion.key), ((-1, 0), 0.0))
    return change if progress.treated_at is None or progress.treated_at < place else None
