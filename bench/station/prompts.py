"""Open questions to the operator, and their answers."""

import json
import math
import threading
import uuid
from collections.abc import Callable, Mapping
from dataclasses import asdict

from bench.errors import BadInput
from bench.store.facts import Answer, Prompt
from drivers.roles import AwaitingOperator, Field, Question
from sequences.campaign.quantities import parse_quantity

_UNITS = ("F", "V", "A", "Ω", "Hz", "g", "°C", "%RH", "s")


class Prompts:
    """The `Operator` of a running bench. The terminal and the service answer from their threads."""

    def __init__(self, keep: Callable[[list[object]], None], on_change: Callable[[], None]) -> None:
        self._keep = keep
        self._on_change = on_change
        self._lock = threading.RLock()
        self._open: dict[str, Question] = {}
        self._answered: dict[tuple[str, str], tuple[Question, dict[str, float]]] = {}

    def ask(self, question: Question) -> Mapping[str, float]:
        with self._lock:
            asked, values = self._answered.pop((question.asker, question.action), (None, {}))
            if asked == question:
                return values
            if question not in self._open.values():
                self._drop(lambda q: (q.asker, q.action) == (question.asker, question.action))
                prompt_id = uuid.uuid4().hex[:12]
                self._open[prompt_id] = question
                fields = json.dumps([asdict(field) for field in question.fields])
                self._keep(
                    [Prompt(prompt_id, question.asker, question.action, question.text, fields)]
                )
                self._on_change()
        raise AwaitingOperator(question)

    def withdraw(self, asker: str) -> None:
        with self._lock:
            self._drop(lambda question: question.asker == asker)
            self._answered = {key: a for key, a in self._answered.items() if key[0] != asker}

    def open_questions(self) -> dict[str, Question]:
        """By prompt id, oldest first."""
        with self._lock:
            return dict(self._open)

    def answer(self, prompt_id: str, typed: Mapping[str, str], given_by: str) -> None:
        """An implausible answer is refused, and the question stays open."""
        with self._lock:
            question = self._open.get(prompt_id)
            if question is None:
                raise BadInput("this question is no longer open")
            values = {f.name: plausible_value(f, typed.get(f.name, "")) for f in question.fields}
            del self._open[prompt_id]
            self._answered[question.asker, question.action] = (question, values)
            kept = {name: typed[name] for name in values}
            self._keep([Answer(prompt_id, given_by, json.dumps(kept))])
        self._on_change()

    def _drop(self, matches: Callable[[Question], bool]) -> None:
        for prompt_id in [key for key, question in self._open.items() if matches(question)]:
            del self._open[prompt_id]
            self._keep([Answer(prompt_id, "capbench", None)])


def plausible_value(field: Field, typed: str) -> float:
    """A bare number is in the field's unit."""
    text = typed.strip()
    if not text:
        raise BadInput(f"{field.label}: type a number")
    bare = text[-1].isdigit() or text[-1] == "."
    try:
        if field.unit in _UNITS:
            value = parse_quantity(f"{text} {field.unit}" if bare else text, field.unit)
        else:
            value = float(text.replace(",", "."))
    except ValueError as error:
        problem = str(error) if field.unit in _UNITS else f'"{text}" is not a number'
        raise BadInput(f"{field.label}: {problem}") from None
    if not (math.isfinite(value) and field.low <= value <= field.high):
        span = f"{field.low:g} to {field.high:g} {field.unit}".strip()
        raise BadInput(f'{field.label}: "{text}" is not plausible; expected {span}')
    return value
