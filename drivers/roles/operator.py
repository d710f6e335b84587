"""Asking a person to do or read something, without blocking the bench."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol


@dataclass(frozen=True)
class Field:
    """One number to type in. Values outside `low` to `high` are implausible and asked again."""

    name: str
    label: str
    unit: str
    low: float
    high: float


@dataclass(frozen=True)
class Question:
    """`text` is for a person; `action` and `details` say the same to a program."""

    asker: str
    action: str
    text: str
    details: Mapping[str, float | str | None] = field(default_factory=dict)
    fields: tuple[Field, ...] = ()


class AwaitingOperator(Exception):
    """Nobody has answered yet. Make the same call again later."""

    def __init__(self, question: Question) -> None:
        super().__init__(question.text)
        self.question = question


class Operator(Protocol):
    def ask(self, question: Question) -> Mapping[str, float]:
        """Return the answer, once, by field name; until there is one, raise `AwaitingOperator`.

        An asker has one open question for each action: a different one replaces it.
        """

    def withdraw(self, asker: str) -> None:
        """Drop the asker's open questions and unread answers."""
