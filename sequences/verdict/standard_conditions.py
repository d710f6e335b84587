"""Holds one cell's plan, and what it has achieved, against a standard's rules."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from sequences.campaign.limits import Change, Limit, Limits
from sequences.campaign.model import Campaign
from sequences.campaign.quantities import Voltage
from sequences.plan.actions import ROOM, Cycles, Hold, Plan, Readout, Stress, Task
from sequences.verdict.standard import RECALLED, Exposure, Pulsing, Rules, Source

_HOUR_SLACK = 1e-3
_LONGEST_INSULATION_S = 65.0


@dataclass(frozen=True)
class Achieved:
    ended: bool
    stress_hours: float
    unobserved_hours: float
    """Those among the stress hours."""
    pulses: Mapping[tuple[int, int], int]
    """By the place of the action that gave them."""


@dataclass(frozen=True)
class Finding:
    """`met` is None while a campaign that is planned to meet it is still on its way."""

    what: str
    required: str
    actual: str
    met: bool | None
    source: Source


def findings(
    campaign: Campaign, rules: Rules, plan: Plan, achieved: Achieved | None
) -> Iterator[Finding]:
    """With nothing `achieved`, the plan alone is judged."""
    if rules.exposure:
        yield from _exposure(campaign, rules.exposure, plan, achieved)
    if rules.pulsing:
        yield _pulsing(rules.pulsing, plan, achieved)
    if rules.task:
        task, source = rules.task
        before = itertools.takewhile(lambda action: not isinstance(action, Stress), plan.actions)
        planned = any(isinstance(action, Task) and action.step.task == task for action in before)
        actual = "before the stress" if planned else "none"
        yield Finding(f"{task} test", "before the stress", actual, planned, source)
    if rules.recovery_h:
        hours = _recovery_h(plan)
        actual = "no final readout in the room" if hours is None else f"{hours:g} h"
        met = hours is not None and hours >= rules.recovery_h - _HOUR_SLACK
        yield Finding("recovery", f"{rules.recovery_h:g} h or more", actual, met, RECALLED)


def with_and_without_bias(exposure: Exposure, plans: list[Plan]) -> Finding:
    biased = {stress.voltage is not None for plan in plans for stress in plan.stresses}
    unbiased_cell = any(all(s.voltage is None for s in plan.stresses) for plan in plans)
    met = True in biased and unbiased_cell
    required = "some units with it, some without"
    actual = required if met else "all with it" if True in biased else "none with it"
    return Finding("bias", required, actual, met, exposure.voltage_source)


def is_as_strict(campaign: Campaign, key: str, preset: Limits) -> bool:
    own, wanted = getattr(campaign.limits, key), getattr(preset, key)
    if isinstance(own, Change):
        return (own.low_pct or -math.inf) >= (wanted.low_pct or -math.inf) and (
            own.high_pct or math.inf
        ) <= (wanted.high_pct or math.inf)
    if not isinstance(own, Limit):
        return False
    if key == "insulation":
        # A later reading is a higher one.
        test = campaign.measure.insulation
        in_time = test is not None and test.after_s <= _LONGEST_INSULATION_S
        return in_time and (own.min or 0) >= wanted.min
    point = campaign.measure.lcr_point("df", own.at_hz)
    at_frequency = point is not None and point.frequency_hz == wanted.at_hz
    return at_frequency and own.rise is not None and own.rise <= wanted.rise


def _at_least(voltage: Voltage | None, wanted: Voltage) -> bool:
    return voltage is not None and voltage.ac == wanted.ac and voltage.volts >= wanted.volts - 1e-6


def _exposure(
    campaign: Campaign, wanted: Exposure, plan: Plan, achieved: Achieved | None
) -> Iterator[Finding]:
    stresses = plan.stresses
    in_air = [stress for stress in stresses if stress.air == wanted.air]
    airs = ", ".join(dict.fromkeys(str(stress.air) for stress in stresses)) or "no stress"
    yield Finding("climate", str(wanted.air), airs, bool(in_air), wanted.air_source)

    tolerance = campaign.tolerance
    bands = [(wanted.tolerance_k, tolerance.temperature_k, "K")]
    bands += [(wanted.tolerance_pct, tolerance.humidity_pct, "%RH")] if wanted.tolerance_pct else []
    yield Finding(
        "tolerance",
        ", ".join(f"±{most:g} {unit}" for most, _, unit in bands),
        ", ".join(f"±{own:g} {unit}" for _, own, unit in bands),
        all(own <= most for most, own, _ in bands),
        wanted.tolerance_source,
    )

    control = wanted.also_unbiased and all(stress.voltage is None for stress in stresses)
    biased = [s for s in in_air or stresses if control or _at_least(s.voltage, wanted.voltage)]
    if not control:
        voltages = dict.fromkeys(str(stress.voltage or "no bias") for stress in in_air or stresses)
        actual = ", ".join(voltages) or "no bias"
        yield Finding("voltage", str(wanted.voltage), actual, bool(biased), wanted.voltage_source)

    counting = set(map(id, biased if in_air else ()))
    planned = _hours_in(stresses, counting, math.inf)
    hours = planned
    if achieved:
        hours = _hours_in(stresses, counting, achieved.stress_hours) - achieved.unobserved_hours
    met = _reached(wanted.hours - _HOUR_SLACK, planned, hours, achieved)
    actual = f"{max(round(hours, 2), 0):g} h" + (
        "" if in_air and biased else " at these conditions"
    )
    yield Finding("duration", f"{wanted.hours:g} h", actual, met, wanted.hours_source)


def _hours_in(stresses: list[Stress], counting: set[int], until_hours: float) -> float:
    starts = [0.0, *(stress.until_hours for stress in stresses)]
    return sum(
        max(min(stress.until_hours, until_hours) - start, 0.0)
        for start, stress in zip(starts, stresses, strict=False)
        if id(stress) in counting
    )


def _reached(wanted: float, planned: float, done: float, achieved: Achieved | None) -> bool | None:
    if done >= wanted:
        return True
    return None if achieved and not achieved.ended and planned >= wanted else False


def _pulsing(wanted: Pulsing, plan: Plan, achieved: Achieved | None) -> Finding:
    planned, done, start = 0.0, 0, 0.0
    for number, block in enumerate(plan.blocks):
        for index, action in enumerate(block.actions):
            count = 0.0
            if isinstance(action, Stress):
                surge, hours = action.step.surge, action.until_hours - start
                start = action.until_hours
                if surge and surge.every_h == wanted.every_h and surge.width_s >= wanted.width_s:
                    count = hours / surge.every_h * _at_least(surge.voltage, wanted.voltage)
            elif isinstance(action, Cycles) and wanted.every_h is None:
                count = action.step.count * _at_least(action.step.voltage, wanted.voltage)
            planned += count
            done += achieved.pulses.get((number, index), 0) if achieved and count else 0
    given = done if achieved else round(planned)
    what, required = "discharge cycles", f"{wanted.count} at {wanted.voltage}"
    if wanted.every_h:
        what = "surges"
        required += f" for {wanted.width_s:g} s, one every {wanted.every_h:g} h"
    met = _reached(wanted.count, round(planned), given, achieved)
    return Finding(what, required, f"{given} {what} of that kind", met, wanted.source)


def _recovery_h(plan: Plan) -> float | None:
    """In the room, between the end of the stress and the first readout there."""
    hours, found = 0.0, None
    for action in plan.actions:
        if isinstance(action, Stress):
            hours, found = 0.0, None
        elif isinstance(action, Hold) and action.air == ROOM:
            hours += action.hours
        elif isinstance(action, Hold):
            # A bake would dry out what the test put in.
            hours = -math.inf
        elif isinstance(action, Readout) and action.air == ROOM and found is None:
            found = max(hours, 0.0)
    return found
