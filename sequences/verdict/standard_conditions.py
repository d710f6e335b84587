"""Holds the judge's accounts of one cell's units against the exposure that a standard asks for."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from sequences.campaign.model import Tolerance
from sequences.campaign.quantities import Voltage
from sequences.journal.facts import Witness
from sequences.plan.actions import Air, Plan, Stress
from sequences.verdict.requirements import RequiredStep
from sequences.verdict.results import StepAccount
from sequences.verdict.standard import Exposure, Pulsing, Rules, Source

HOUR_SLACK = 1e-3


@dataclass(frozen=True)
class Finding:
    """`met` is None while a campaign that is planned to meet it is still on its way."""

    what: str
    required: str
    actual: str
    met: bool | None
    source: Source
    witnesses: frozenset[Witness] = frozenset()
    """What the amount in `actual` rests on."""


@dataclass(frozen=True)
class Received:
    """What one unit got up to one milestone."""

    steps: Sequence[StepAccount]
    unobserved_hours: float = 0.0
    is_final: bool = True


def exposure_findings(
    rules: Rules, tolerance: Tolerance, plan: Plan, units: Sequence[Received]
) -> Iterator[Finding]:
    if wanted := rules.exposure:
        yield from _conditions(wanted, tolerance, plan)
        yield _duration(wanted, plan, units)
    if rules.pulsing:
        yield _pulses(rules.pulsing, rules.exposure, plan, units)


def with_and_without_bias(exposure: Exposure, plans: Sequence[Plan]) -> Finding:
    unbiased = {_is_unbiased(plan) for plan in plans}
    required = "some units with it, some without"
    met = len(unbiased) == 2
    actual = required if met else "none with it" if True in unbiased else "all with it"
    return Finding("bias", required, actual, met, exposure.voltage_source)


def is_exposure(wanted: Exposure, plan: Plan, air: Air, voltage: Voltage | None) -> bool:
    """Whether a stress has the standard's conditions."""
    return air == wanted.air and (_is_control(wanted, plan) or at_least(voltage, wanted.voltage))


def at_least(voltage: Voltage | None, wanted: Voltage) -> bool:
    return voltage is not None and voltage.ac == wanted.ac and voltage.volts >= wanted.volts - 1e-6


def _is_unbiased(plan: Plan) -> bool:
    return all(stress.voltage is None for stress in plan.stresses)


def _is_control(wanted: Exposure, plan: Plan) -> bool:
    return wanted.also_unbiased and _is_unbiased(plan)


def _conditions(wanted: Exposure, tolerance: Tolerance, plan: Plan) -> Iterator[Finding]:
    in_air = [stress for stress in plan.stresses if stress.air == wanted.air]
    airs = ", ".join(dict.fromkeys(str(stress.air) for stress in plan.stresses)) or "no stress"
    yield Finding("climate", str(wanted.air), airs, bool(in_air), wanted.air_source)

    bands = [(wanted.tolerance_k, tolerance.temperature_k, "K")]
    bands += [(wanted.tolerance_pct, tolerance.humidity_pct, "%RH")] if wanted.tolerance_pct else []
    yield Finding(
        "tolerance",
        ", ".join(f"±{most:g} {unit}" for most, _, unit in bands),
        ", ".join(f"±{own:g} {unit}" for _, own, unit in bands),
        all(own <= most for most, own, _ in bands),
        wanted.tolerance_source,
    )
    if _is_control(wanted, plan):
        return
    voltages = dict.fromkeys(stress.voltage for stress in in_air or plan.stresses)
    actual = ", ".join(str(voltage or "no bias") for voltage in voltages) or "no bias"
    met = any(at_least(voltage, wanted.voltage) for voltage in voltages)
    yield Finding("voltage", str(wanted.voltage), actual, met, wanted.voltage_source)
    if band := wanted.voltage_tolerance_pct:
        own = tolerance.voltage_pct
        yield Finding(
            "voltage tolerance", f"±{band.high:g} %", f"±{own:g} %", band.holds(own), band.source
        )


def _duration(wanted: Exposure, plan: Plan, units: Sequence[Received]) -> Finding:
    def counts(step: RequiredStep) -> bool:
        return step.kind == "stress" and is_exposure(wanted, plan, step.air, step.voltage)

    def amounts(unit: Received, steps: Sequence[StepAccount]) -> tuple[float, float]:
        # An account runs on into an extension, whose hours this milestone's readouts did not see.
        had_h = sum(min(step.hours, step.required_hours) for step in steps)
        return had_h - unit.unobserved_hours, sum(step.required_hours for step in steps)

    hours, met, witnesses = _least(units, counts, amounts, wanted.hours - HOUR_SLACK)
    counted = any(counts(step.required) for step in units[0].steps)
    actual = f"{max(round(hours, 2), 0):g} h" + ("" if counted else " at these conditions")
    return Finding("duration", f"{wanted.hours:g} h", actual, met, wanted.hours_source, witnesses)


def _pulses(
    wanted: Pulsing, exposure: Exposure | None, plan: Plan, units: Sequence[Received]
) -> Finding:
    def counts(step: RequiredStep) -> bool:
        if wanted.every_h is None:
            return step.kind == "cycle" and at_least(step.voltage, wanted.voltage)
        action = plan.at((step.block, step.rounds[0][1]))
        surge = action.step.surge if isinstance(action, Stress) else None
        return (
            surge is not None
            and (exposure is None or step.air == exposure.air)
            and surge.every_h == wanted.every_h
            and surge.width_s >= wanted.width_s
            and at_least(surge.voltage, wanted.voltage)
        )

    def amounts(_: Received, steps: Sequence[StepAccount]) -> tuple[float, float]:
        had = sum(min(step.cycles, step.required_cycles) for step in steps)
        return had, sum(step.required_cycles for step in steps)

    given, met, witnesses = _least(units, counts, amounts, wanted.count)
    what, required = "discharge cycles", f"{wanted.count} at {wanted.voltage}"
    if wanted.every_h:
        what = "surges"
        required += f" for {wanted.width_s:g} s, one every {wanted.every_h:g} h"
    actual = f"{given:.0f} {what} of that kind"
    return Finding(what, required, actual, met, wanted.source, witnesses)


def _least(
    units: Sequence[Received],
    counts: Callable[[RequiredStep], bool],
    amounts: Callable[[Received, Sequence[StepAccount]], tuple[float, float]],
    wanted: float,
) -> tuple[float, bool | None, frozenset[Witness]]:
    """The least that a unit had of the steps that count, and whether that is or may be enough."""
    least, is_lost, witnesses = float("inf"), False, set[Witness]()
    for unit in units:
        steps = [step for step in unit.steps if counts(step.required)]
        had, planned = amounts(unit, steps)
        least = min(least, had)
        is_lost |= had < wanted and (unit.is_final or planned < wanted)
        witnesses |= {step.witness for step in steps if step.witness}
    return least, True if least >= wanted else False if is_lost else None, frozenset(witnesses)
