"""Lengthening a stored plan, and taking that back. No action that has begun changes its place."""

from collections.abc import Iterator
from dataclasses import replace

from sequences.plan.actions import (
    ROOM,
    Action,
    Block,
    Extension,
    Hold,
    Place,
    Plan,
    Readout,
    Stress,
)
from sequences.plan.planner import MOST_ACTIONS, TOO_LONG, stress_pieces

_NO_TIME_H = 1e-6


def extended(plan: Plan, hours: float, *, closing_readouts: bool) -> Plan:
    """With `closing_readouts`, the plan's last readouts are also taken before the added hours."""
    number = _extensible(plan)
    block = plan.blocks[number]
    if block.schedule:
        return _with(plan, _longer(block, hours), (*plan.extensions, Extension(hours)))
    last = plan.stresses[-1]
    closing = tuple(_closing_readouts(plan)) if closing_readouts else ()
    done_h = last.hours_into_round
    every_h = last.step.readouts.every_h if last.step.readouts else None
    if every_h and hours / every_h > MOST_ACTIONS:
        raise ValueError(TOO_LONG)
    added = (*closing, *stress_pieces(last, plan.readout_in_stress, done_h, done_h + hours))
    if sum(len(each.actions) for each in plan.blocks) + len(added) > MOST_ACTIONS:
        raise ValueError(TOO_LONG)
    extension = Extension(hours, len(block.actions), len(block.actions) + len(closing))
    return _with(plan, Block(block.actions + added), (*plan.extensions, extension))


def taken_back(plan: Plan, begun: Place, hours_into_round: float) -> Plan:
    """Without what is still to come of the last extension. `begun` is the last action begun."""
    number = _extensible(plan)
    block, (*earlier, last) = plan.blocks[number], plan.extensions
    if block.schedule:
        return _with(plan, _longer(block, -last.hours), tuple(earlier))
    index = begun[1] if begun[0] == number else -1
    if index < last.stress_at:
        return _with(plan, Block(block.actions[: max(last.added_at, index + 1)]), tuple(earlier))
    # The hours that the units have had stay in the plan, and are read out.
    while not isinstance(stress := block.actions[index], Stress):
        index -= 1
    until_h = min(stress.until_hours, stress.from_hours + hours_into_round)
    kept = (*block.actions[:index], replace(stress, until_hours=until_h, then=None))
    had_h = last.hours - (plan.stress_hours - until_h)
    left = [replace(last, hours=had_h)] if had_h > _NO_TIME_H else []
    return _with(plan, Block(kept + plan.readout_in_stress), (*earlier, *left))


def _closing_readouts(plan: Plan) -> Iterator[Action]:
    """Up to the first step that would change the parts, or destroy them."""
    waiting: list[Action] = []
    for block in plan.blocks[_extensible(plan) + 1 :]:
        for action in block.actions:
            rests = isinstance(action, Hold) and action.air == ROOM
            reads = isinstance(action, Readout) and action.measure.breakdown is None
            if block.schedule or not (rests or reads):
                return
            waiting.append(replace(action, round=None) if isinstance(action, Hold) else action)
            if reads:
                yield from waiting
                waiting = []


def _extensible(plan: Plan) -> int:
    if plan.extensible is None:
        raise ValueError("it does not end on a plain stress step, or on a schedule with a duration")
    return plan.extensible


def _longer(block: Block, hours: float) -> Block:
    schedule = block.schedule
    if schedule and schedule.duration_h:
        schedule = schedule.model_copy(update={"duration_h": schedule.duration_h + hours})
    return Block(block.actions, schedule)


def _with(plan: Plan, block: Block, extensions: tuple[Extension, ...]) -> Plan:
    number = _extensible(plan)
    blocks = (*plan.blocks[:number], block, *plan.blocks[number + 1 :])
    return replace(plan, blocks=blocks, extensions=extensions)
