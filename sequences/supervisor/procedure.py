"""Carries out a cell's plan from wherever the journal says it stands."""

from collections.abc import Callable

from sequences.actions.climate import hold
from sequences.actions.monitor import LeakageHistory
from sequences.actions.pulses import cycle
from sequences.actions.readout import read_out
from sequences.actions.rig import Rig
from sequences.actions.slots import await_slot
from sequences.actions.stress import run_stress
from sequences.actions.tasks import run_task
from sequences.journal.facts import Exit, StepMark
from sequences.plan.planner import Action, Block, Cycles, Hold, Readout, Slot, Stress, Task
from sequences.waiting import AT_ONCE, Waits


class Procedure:
    def __init__(self, rig: Rig, zone: str, on_readout: Callable[[], None]) -> None:
        self._rig = rig
        self._zone = zone
        self._on_readout = on_readout
        self._leakage = LeakageHistory()

    def carry_on(self) -> Waits[None]:
        """The rack is safe when this starts and when it ends."""
        rig, progress = self._rig, self._rig.progress
        hours = progress.stress_hours
        leaving = [unit.name for unit in rig.active_units if unit.name in progress.withdrawn]
        rig.record.commit(*(Exit(name, "withdrawn", hours, hours) for name in leaving))
        first_block, first_step = progress.next_place
        for number, block in enumerate(rig.plan.blocks[first_block:], first_block):
            yield from self._run_block(number, block, first_step if number == first_block else 0)
        # The last units may have broken with no readout to follow.
        self._on_readout()

    def _run_block(self, number: int, block: Block, first_step: int) -> Waits[None]:
        rig = self._rig
        for index, action in block.following(first_step):
            # A readout that is under way is finished, so that no unit misses it.
            begun = rig.progress.readout
            under_way = begun is not None and (begun.block, begun.step) == (number, index)
            if not under_way and not rig.active_units:
                return
            if not under_way and block.is_the_test and self._stopped():
                if not self._owes_a_readout(block, index):
                    return
                if not isinstance(action, Hold | Readout):
                    continue
            label = describe(action)
            step = rig.progress.step
            if step is None or (step.block, step.step) != (number, index):
                rig.record.commit(StepMark(number, index, False, label, rig.progress.stress_hours))
            if not (yield from self._perform(action)):
                return
            rig.record.commit(StepMark(number, index, True, label, rig.progress.stress_hours))
            if isinstance(action, Readout):
                self._on_readout()
            yield AT_ONCE

    def _owes_a_readout(self, block: Block, index: int) -> bool:
        """A test that stops early still has the stress since its last readout measured."""
        progress = self._rig.progress
        read_hours = progress.readout.stress_hours if progress.readout else 0.0
        follows = any(isinstance(action, Readout) for action in block.actions[index:])
        return follows and block.schedule is None and progress.stress_hours > read_hours

    def _stopped(self) -> bool:
        progress, most = self._rig.progress, self._rig.campaign.stop.failures
        if progress.finish or most is None:
            return progress.finish
        return sum(progress.has_failed(unit.name) for unit in self._rig.units) >= most

    def _perform(self, action: Action) -> Waits[bool]:
        """False ends the block."""
        rig = self._rig
        match action:
            case Hold():
                yield from hold(rig, action)
            case Readout():
                yield from read_out(rig, action)
            case Stress():
                yield from run_stress(rig, action, self._leakage, self._stopped)
            case Cycles():
                yield from cycle(rig, action)
            case Task():
                yield from run_task(rig, action)
            case Slot():
                return (yield from await_slot(rig, action, self._zone))
        return True


def describe(action: Action) -> str:
    match action:
        case Hold():
            return f"hold at {action.air}"
        case Readout():
            return f"readout at {action.air}"
        case Stress():
            return f"stress at {action} until {action.until_hours:g} h"
        case Cycles():
            return f"{action.step.count} cycles of {action.step.voltage}"
        case Task():
            return f"operator: {action.step.task or action.step.text[:60]}"
        case Slot():
            return "wait for the next slot"
