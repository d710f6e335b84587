"""The judge's findings in words. Nothing reads these back."""

from sequences.campaign.limits import Change
from sequences.campaign.quantities import format_quantity
from sequences.verdict.criteria import Criterion
from sequences.verdict.results import Failure, Owed, StepAccount, UnitResult

_NAMES = {"delta_c": "C", "df": "DF", "esr": "ESR", "breakdown": "breakdown voltage"}
_UNITS = {"esr": "Ω", "insulation": "Ω", "leakage": "A", "breakdown": "V"}
BROKEN_IN_WORDS = {"short": "short circuit", "open": "open circuit", "runaway": "leakage ran away"}
_LEFT = {
    "withdrawn": "withdrawn",
    "no-bias": "the bench could not show that the bias reached it",
    "no-contact": "the bench could not connect it to the meter",
}


def name_of(criterion: Criterion) -> str:
    return _NAMES.get(criterion.limit, criterion.limit)


def broken_in_words(criterion: Criterion, value: float) -> str:
    def shown(number: float | None) -> str:
        return format_quantity(number or 0.0, _UNITS.get(criterion.limit, ""), 3).strip()

    name = name_of(criterion)
    match criterion.rule:
        case "min":
            return f"{name} {shown(value)} (at least {shown(criterion.low)})"
        case "max":
            return f"{name} {shown(value)} (at most {shown(criterion.high)})"
        case "rise":
            return f"{name} up by {shown(value)} (limit {shown(criterion.high)})"
        case "change":
            change = f"ΔC/C {value:+.2f}" if name == "C" else f"{name} {value:+.0f}"
            return f"{change} % (limit {Change(criterion.low, criterion.high)})"
        case None:
            return f"failed the {name} test"


def failure_in_words(failure: Failure) -> str:
    if failure.criterion is None or failure.value is None:
        return BROKEN_IN_WORDS[failure.limit]
    return broken_in_words(failure.criterion, failure.value)


def owed_in_words(owed: Owed) -> str:
    if owed.account:
        return _lack_in_words(owed.account)
    if owed.criterion is None:
        return f"step {owed.block + 1} did not run to the end of its schedule"
    if owed.criterion.rule is None:
        return f"no result of the {name_of(owed.criterion)} test"
    return f"no valid final reading or baseline of {name_of(owed.criterion)}"


def reason_for(result: UnitResult, *, aborted: bool) -> str:
    """Why a unit has its verdict. A plain pass needs no reason."""
    left, decisive = result.left, result.decisive
    if result.verdict == "fail":
        return "; ".join(map(failure_in_words, result.failures))
    if result.verdict == "incomplete":
        if left and left.reason in _LEFT:
            return _LEFT[left.reason]
        # Limits are owed in any case when a step is.
        lacks = [owed for owed in decisive.owed if owed.what != "limit"] or decisive.owed
        return "aborted" if aborted else "; ".join(dict.fromkeys(map(owed_in_words, lacks)))
    notes = []
    if result.verdict == "pass" and decisive is not result.milestones[-1]:
        extended_h = result.milestones[-1].hours
        notes.append(
            f"at {decisive.hours:g} h; it did not complete the extension to {extended_h:g} h"
        )
    if result.verdict == "pass" and left and left.reason == "breakdown":
        notes.append("it met its limits, and was then used up in the breakdown test")
    return "; ".join(notes)


def _lack_in_words(account: StepAccount) -> str:
    required = account.required
    step = f"step {required.block + 1}" + (f".{required.substep}" if required.substep else "")
    if account.hours < account.required_hours - 1e-6:
        return f"{step} has {account.hours:.4g} of {account.required_hours:g} h"
    if account.cycles < account.required_cycles:
        what = "surges" if required.kind == "stress" else "cycles"
        return f"{step} has {account.cycles} of {account.required_cycles} {what}"
    if len(required.rounds) > 1:
        return f"{step} was done in full {account.rounds} of {len(required.rounds)} times"
    return f"{step} was not done"
