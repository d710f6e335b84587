"""How far a cell has come, folded from its facts."""

from dataclasses import dataclass, field

from drivers.roles import OK
from sequences.journal.facts import (
    REPEATED,
    Assessment,
    Burst,
    Condition,
    Exit,
    Fact,
    Order,
    Reading,
    ReadoutBegun,
    SlotTaken,
    State,
    StateChange,
    StepMark,
)

Series = tuple[str, str, str, str]
"""Unit, basis, measurement and quantity: the values that may be compared with each other."""


@dataclass
class Progress:
    state: State | None = None
    detail: str = ""
    cause: str = ""
    had_to_queue: bool = False
    stress_hours: float = 0.0
    step: StepMark | None = None
    condition: Condition | None = None
    condition_utc: float = 0.0
    last_seen: tuple[Condition, float] | None = None
    """The newest entry, with its time, that does not lie in a gap."""
    slot: SlotTaken | None = None
    first_slot_utc: float = 0.0
    burst: Burst | None = None
    pulses_in_step: int = 0
    readout: ReadoutBegun | None = None
    measured: set[tuple[str, str]] = field(default_factory=set)
    """Units and measurements that the latest readout has."""
    values: dict[Series, float] = field(default_factory=dict)
    """The latest readout's good values."""
    latest: dict[Series, float] = field(default_factory=dict)
    baselines: dict[Series, float] = field(default_factory=dict)
    baseline_readouts: dict[str, int] = field(default_factory=dict)
    carried_pct: dict[tuple[str, str], float] = field(default_factory=dict)
    """By unit and basis, the ΔC/C that a unit already had at that basis's baseline."""
    assessments: dict[str, Assessment] = field(default_factory=dict)
    exits: dict[str, Exit] = field(default_factory=dict)
    extensions_h: tuple[float, ...] = ()
    withdrawn: set[str] = field(default_factory=set)
    pause: bool = False
    abort: bool = False
    finish: bool = False

    def apply(self, fact: Fact, time_utc: float) -> None:
        match fact:
            case Reading():
                self._apply_reading(fact)
            case Condition():
                self.condition, self.condition_utc = fact, time_utc
                self.stress_hours = fact.stress_hours
                if not (fact.stressing and fact.phase == "unseen"):
                    self.last_seen = fact, time_utc
            case StepMark():
                self.step = fact
            case SlotTaken():
                if self.slot is None or self.slot.block != fact.block:
                    self.first_slot_utc = fact.planned_utc
                self.slot = fact
            case ReadoutBegun():
                self.readout, self.measured, self.values = fact, set(), {}
                self.baseline_readouts.setdefault(fact.basis, fact.readout)
            case Assessment():
                self.assessments[fact.unit] = fact
                for basis, readout in self.baseline_readouts.items():
                    if readout == fact.readout and fact.delta_c_pct is not None:
                        self.carried_pct[fact.unit, basis] = fact.delta_c_pct
            case Exit():
                self.exits[fact.unit] = fact
            case Burst():
                self.pulses_in_step = self.pulses_in(fact.block, fact.step) + fact.pulses
                self.burst = fact
            case StateChange():
                self.state, self.detail, self.cause = fact.state, fact.detail, fact.cause
                self.had_to_queue |= fact.state == "queued"
            case Order():
                self._apply_order(fact)

    @property
    def is_baseline(self) -> bool:
        """Whether the latest readout is the first in its air."""
        begun = self.readout
        return begun is not None and self.baseline_readouts[begun.basis] == begun.readout

    @property
    def next_place(self) -> tuple[int, int]:
        """The block and step to carry on with."""
        if self.step is None:
            return 0, 0
        return self.step.block, self.step.step + self.step.ended

    @property
    def marker(self) -> object:
        """Changes with every step, reading of a readout and burst."""
        return self.next_place, len(self.measured), self.pulses_in_step

    def pulses_in(self, block: int, step: int) -> int:
        same = self.burst is not None and (self.burst.block, self.burst.step) == (block, step)
        return self.pulses_in_step if same else 0

    def has_failed(self, unit: str) -> bool:
        left, assessed = self.exits.get(unit), self.assessments.get(unit)
        broke = left is not None and left.reason in ("short", "open", "runaway")
        return broke or (assessed is not None and assessed.verdict == "fail")

    def _apply_reading(self, reading: Reading) -> None:
        if reading.readout is None or self.readout is None or reading.status == REPEATED:
            return
        self.measured.add((reading.unit, reading.measurement))
        if reading.status == OK and reading.value is not None:
            series = (reading.unit, self.readout.basis, reading.measurement, reading.quantity)
            self.values[series] = self.latest[series] = reading.value
            if self.is_baseline:
                self.baselines[series] = reading.value

    def _apply_order(self, order: Order) -> None:
        match order.kind:
            case "pause" | "resume":
                self.pause = order.kind == "pause"
            case "abort":
                self.abort = True
            case "finish":
                self.finish = True
            case "extend":
                self.extensions_h += (order.hours or 0.0,)
            case "withdraw":
                self.withdrawn.add(order.unit or "")
