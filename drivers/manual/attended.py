"""What the manual drivers share: a state that a person confirms, and values that grow old."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import suppress

from drivers.manual.actions import STOP_CHAMBER, SWITCH_OFF
from drivers.model import Setup
from drivers.roles import AwaitingOperator, Question

Answer = Mapping[str, float]


class Attended:
    identity = "manual (typed in)"

    def __init__(self, setup: Setup) -> None:
        self.name = setup.name
        self.operator = setup.operator
        self.state: Question | None = None
        """The last instruction that was confirmed; None while the state is unknown."""
        self._pending: Question | None = None

    def identify(self) -> str:
        return self.identity

    def close(self) -> None:
        # An instruction to make something safe stays up for whoever comes next.
        if self._pending is None or self._pending.action not in (SWITCH_OFF, STOP_CHAMBER):
            self._pending = None
            self.operator.withdraw(self.name)

    def change(self, instruction: Question) -> None:
        """Have this carried out, unless it is known to have been."""
        if instruction == self.state:
            return
        if instruction != self._pending:
            # An earlier instruction must not stay on the screen, and may have been half followed.
            self.operator.withdraw(self.name)
            self.state, self._pending = None, instruction
            self.forget_readings()
        self.settle()

    def settle(self) -> None:
        """Nothing is worth reading while an instruction is open."""
        if self._pending is not None:
            self.operator.ask(self._pending)
            self.state, self._pending = self._pending, None

    def setting(self, name: str) -> float | None:
        value = self.state.details.get(name) if self.state else None
        return None if value is None else float(value)

    def forget_readings(self) -> None:
        """The setting is about to change."""


class Watched(Attended, ABC):
    """Read every minute by the watch, but by a person only now and then."""

    soon_s: float
    """When to ask again after a value that is far from its setting."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._clock = setup.clock
        self._valid_for_s = float(setup.options["valid_for"] or 0)
        self._ask_every_s = min(float(setup.options["ask_every"] or 0), self._valid_for_s)
        self.values: Answer | None = None
        self._typed_at = -math.inf

    @abstractmethod
    def question(self, *, first: bool) -> Question: ...

    @abstractmethod
    def as_set(self, values: Answer) -> bool: ...

    def forget_readings(self) -> None:
        self.values = None

    def latest(self) -> Answer:
        self.settle()
        age_s = self._clock.monotonic() - self._typed_at
        if self.values is None or age_s > self._valid_for_s:
            return self._take(self.question(first=self.values is None))
        if age_s >= self._ask_every_s or (age_s >= self.soon_s and not self.as_set(self.values)):
            with suppress(AwaitingOperator):
                return self._take(self.question(first=False))
        return self.values

    def _take(self, question: Question) -> Answer:
        self.values = self.operator.ask(question)
        self._typed_at = self._clock.monotonic()
        return self.values
