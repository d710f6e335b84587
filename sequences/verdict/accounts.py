"""Each unit's hours, cycles and dose in each step."""

import itertools
import sys
from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from typing import TypeVar

from sequences.journal.facts import WITNESSES, Exit, Witness
from sequences.plan.actions import Place
from sequences.verdict.evidence import Evidence
from sequences.verdict.requirements import RequiredSchedule, RequiredStep
from sequences.verdict.results import StepAccount

T = TypeVar("T")
_CLOSE_ENOUGH_H = 1e-6


def unit_stress_hours(evidence: Evidence, left: Exit | None) -> float:
    """A short or an open ends the stress at a time not seen; runaway leakage does not."""
    if left is None:
        return evidence.stress_hours
    return left.found_hours if left.reason == "runaway" else left.stress_hours


def accounts_of(
    steps: Sequence[RequiredStep], evidence: Evidence, left: Exit | None
) -> tuple[StepAccount, ...]:
    # The clock runs only in stress, so a round has all the hours up to the start of the next.
    starts = sorted(evidence.began_hours.items())
    had_h = unit_stress_hours(evidence, left)
    hours = {
        place: max(min(end_h, had_h) - start_h, 0.0)
        for (place, start_h), (_, end_h) in itertools.pairwise([*starts, ((0, 0), had_h)])
    }
    pulses = sorted(_pulses_until(evidence.pulses, left).items())
    witnesses = sorted(evidence.witnesses)
    accounts = []
    for step in steps:
        whole, total_h, cycles, seen_by = 0, 0.0, 0, list[Witness]()
        for first, last in step.rounds:
            # A step outside a repeat has its whole block, also what an extension has added.
            span = (step.block, first), (step.block, last if step.substep else sys.maxsize)
            round_h = hours.get(span[0], 0.0) if step.kind == "stress" else 0.0
            round_cycles = sum(_between(pulses, *span))
            if step.kind in ("stress", "cycle"):
                whole += round_h >= step.hours - _CLOSE_ENOUGH_H and round_cycles >= step.cycles
            else:
                whole += (step.block, last) in evidence.ended and was_there(
                    left, (step.block, last)
                )
            total_h, cycles = total_h + round_h, cycles + round_cycles
            seen_by += _between(witnesses, *span)
        witness: Witness | None = None
        if step.voltage and (total_h or cycles):
            witness = max(seen_by or [WITNESSES[-1]], key=WITNESSES.index)
        accounts.append(StepAccount(step, whole, total_h, cycles, whole * step.dose_gy, witness))
    return tuple(accounts)


def scheduled_dose(
    required: RequiredSchedule, evidence: Evidence, left: Exit | None
) -> StepAccount:
    """Slots that were missed are not made up, so only a number of `times` asks for a total."""
    taken = 0
    if last := evidence.last_slot(required):
        has_ended = (required.block, last.step + required.length - 1) in evidence.ended
        taken = last.step // required.length + has_ended
    had = taken
    if left and left.place < (required.block + 1, 0):
        had = min(taken, left.place[1] // required.length) if left.block == required.block else 0
    times = None if required.schedule.duration_h else required.schedule.times
    rounds = ((0, 0),) * (times or taken)
    step = RequiredStep(required.block, None, "operator", rounds, dose_gy=required.dose_gy)
    return StepAccount(step, had, dose_gy=had * required.dose_gy)


def was_there(left: Exit | None, place: Place) -> bool:
    """Whether the unit was on test throughout the action at this place."""
    return left is None or place < left.place


def _pulses_until(pulses: Mapping[Place, int], left: Exit | None) -> dict[Place, int]:
    had = {place: count for place, count in pulses.items() if was_there(left, place)}
    return had | {left.place: left.pulses} if left and left.pulses else had


def _between(placed: Sequence[tuple[Place, T]], first: Place, last: Place) -> list[T]:
    start = bisect_left(placed, first, key=lambda each: each[0])
    return [value for _, value in placed[start : bisect_right(placed, last, key=lambda e: e[0])]]
