"""Turns a campaign's steps into the flat list of actions that one cell carries out.

Each step of the file is a block. An action's place, (block, index), never changes for a campaign,
so the journal can say which ones are done.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

from sequences.campaign.measure import Measure
from sequences.campaign.model import Campaign, Conditions
from sequences.campaign.quantities import Voltage
from sequences.campaign.steps import (
    ConditionStep,
    CycleStep,
    InnerStep,
    OperatorStep,
    ReadoutStep,
    RepeatStep,
    Step,
    StressStep,
)

ROOM_BASIS = "room"
OPERATOR_BASIS = "operator"
MOST_ACTIONS = 300_000


@dataclass(frozen=True)
class Air:
    """A climate to hold. No temperature means room conditions."""

    temperature_c: float | None = None
    humidity_pct: float | None = None

    def __str__(self) -> str:
        if self.temperature_c is None:
            return ROOM_BASIS
        humidity = "" if self.humidity_pct is None else f"/{self.humidity_pct:g} %RH"
        return f"{self.temperature_c:g} °C{humidity}"


ROOM = Air()


@dataclass(frozen=True)
class Hold:
    air: Air
    hours: float


@dataclass(frozen=True)
class Readout:
    """Compared with the first readout in the same air."""

    air: Air
    measure: Measure
    dose_gy: float = 0.0


@dataclass(frozen=True)
class Stress:
    air: Air
    voltage: Voltage | None
    from_hours: float
    """Where the file's step began on the cell's stress clock."""
    until_hours: float
    step: StressStep
    then: Measure | None = None
    """A readout follows at once, and the stress goes on until its meters are free."""

    def __str__(self) -> str:
        return f"{self.air}, {self.voltage or 'no bias'}"


@dataclass(frozen=True)
class Cycles:
    step: CycleStep
    air: Air = ROOM


@dataclass(frozen=True)
class Task:
    step: OperatorStep
    dose_gy: float
    air: Air = ROOM


@dataclass(frozen=True)
class Slot:
    """Wait for the schedule's next slot."""

    step: RepeatStep


Action = Hold | Readout | Stress | Cycles | Task | Slot


@dataclass
class Block:
    """`actions` run once, or once for each slot of `schedule`."""

    actions: list[Action]
    schedule: RepeatStep | None = None

    @property
    def is_the_test(self) -> bool:
        """Stopping early skips these blocks and keeps the closing ones."""
        return bool(self.schedule) or any(isinstance(a, Stress | Cycles) for a in self.actions)

    def following(self, index: int) -> Iterator[tuple[int, Action]]:
        """The actions from `index` on."""
        if self.schedule is None:
            yield from enumerate(self.actions[index:], index)
            return
        cycle: list[Action] = [Slot(self.schedule), *self.actions]
        times = self.schedule.times
        for place in range(index, times * len(cycle)) if times else itertools.count(index):
            yield place, cycle[place % len(cycle)]


@dataclass
class Plan:
    blocks: list[Block]

    @property
    def actions(self) -> Iterator[Action]:
        """Every action, with each schedule taken once."""
        return (action for block in self.blocks for action in block.actions)

    @property
    def stresses(self) -> list[Stress]:
        return [action for action in self.actions if isinstance(action, Stress)]

    @cached_property
    def stress_hours(self) -> float:
        return max((stress.until_hours for stress in self.stresses), default=0.0)

    @cached_property
    def cycles(self) -> dict[tuple[int, int], int]:
        """The count of each cycle action, by its place."""
        return {
            (number, index): action.step.count
            for number, block in enumerate(self.blocks)
            for index, action in enumerate(block.actions)
            if isinstance(action, Cycles)
        }

    @property
    def airs(self) -> set[Air]:
        return {action.air for action in self.actions if not isinstance(action, Slot)}


def make_plan(campaign: Campaign, cell: str, extensions_h: tuple[float, ...] = ()) -> Plan:
    """`extensions_h` lengthen the step that `extensible_step` names, one after another."""
    planner = _Planner(campaign, campaign.cells.get(cell, Conditions.model_validate({})))
    extensible = extensible_step(campaign)
    return Plan(
        [
            planner.block(step, extensions_h if number == extensible else ())
            for number, step in enumerate(campaign.steps)
        ]
    )


def extensible_step(campaign: Campaign) -> int | None:
    """The last step that stresses or, if none does, the last schedule; if it has a duration."""

    def stresses(step: Step) -> bool:
        inner = step.steps if isinstance(step, RepeatStep) else (step,)
        return any(isinstance(each, StressStep) for each in inner)

    steps = list(enumerate(campaign.steps))
    found = [(i, step) for i, step in steps if stresses(step)]
    found = found or [(i, s) for i, s in steps if isinstance(s, RepeatStep) and s.scheduled]
    return found[-1][0] if found and getattr(found[-1][1], "duration_h", None) else None


@dataclass
class _Planner:
    campaign: Campaign
    cell: Conditions
    hours: float = 0.0
    dose_gy: float = 0.0
    air: Air = ROOM
    baselines: set[Air] = field(default_factory=set)
    count: int = 0

    def block(self, step: Step, extensions_h: tuple[float, ...]) -> Block:
        if not isinstance(step, RepeatStep):
            return Block(self._counted(self._expand(step, extensions_h)))
        if extensions_h and step.duration_h:
            step = step.model_copy(update={"duration_h": step.duration_h + sum(extensions_h)})
        rounds = range(1 if step.scheduled else step.times or 1)
        actions = (a for _ in rounds for inner in step.steps for a in self._expand(inner, ()))
        return Block(self._counted(actions), step if step.scheduled else None)

    def _counted(self, actions: Iterator[Action]) -> list[Action]:
        taken = list(itertools.islice(actions, MOST_ACTIONS + 1 - self.count))
        self.count += len(taken)
        if self.count > MOST_ACTIONS:
            raise ValueError(f"the plan has over {MOST_ACTIONS} actions; split the campaign")
        return taken

    def _expand(self, step: InnerStep, extensions_h: tuple[float, ...]) -> Iterator[Action]:
        match step:
            case ConditionStep():
                yield from self._hold(
                    self._air(step.temperature_c, step.humidity_pct), step.duration_h
                )
            case ReadoutStep():
                air = self._air(step.temperature_c, step.humidity_pct)
                yield from self._read(air, step.measure, step.recovery_h)
            case StressStep():
                yield from self._stress(step, extensions_h)
            case CycleStep():
                self.air = ROOM
                yield Cycles(step)
            case OperatorStep():
                self.air = ROOM
                self.dose_gy += step.dose_gy or 0.0
                yield Task(step, self.dose_gy)

    def _air(self, temperature_c: float | None, humidity_pct: float | None) -> Air:
        if temperature_c is None and humidity_pct is not None:
            temperature_c = self.campaign.room.temperature_c
        return Air(temperature_c, humidity_pct)

    def _hold(self, air: Air, hours: float) -> Iterator[Action]:
        self.air = air
        # In pieces, so that an interruption repeats at most an hour of it.
        pieces = math.ceil(hours)
        return (Hold(air, hours / pieces) for _ in range(pieces))

    def _read(self, air: Air, measure: Measure | None, recovery_h: float) -> Iterator[Action]:
        if air == ROOM and self.air != ROOM:
            yield from self._hold(ROOM, recovery_h)
        self.air = air
        self.baselines.add(air)
        yield Readout(air, measure or self.campaign.measure, self.dose_gy)

    def _stress(self, step: StressStep, extensions_h: tuple[float, ...]) -> Iterator[Action]:
        temperature_c = (
            self.cell.temperature_c if step.temperature_c is None else step.temperature_c
        )
        air = self._air(temperature_c, step.humidity_pct or self.cell.humidity_pct)
        voltage = step.voltage or self.cell.voltage
        ends = list(itertools.accumulate((step.duration_h, *extensions_h)))
        readouts = step.readouts
        read_in = air if readouts and readouts.where == "chamber" else ROOM
        if readouts and read_in not in self.baselines:
            yield from self._read(read_in, readouts.measure, readouts.recovery_h)
        stops = sorted(
            {round(h, 9) for h in (*ends, *(readouts.hours(ends[-1]) if readouts else ()))}
        )
        for stop in stops:
            self.air = air
            waits = readouts and read_in == air and stop != stops[-1]
            then = (readouts.measure or self.campaign.measure) if readouts and waits else None
            yield Stress(air, voltage, self.hours, self.hours + stop, step, then)
            if readouts:
                yield from self._read(read_in, readouts.measure, readouts.recovery_h)
        self.hours += stops[-1]
