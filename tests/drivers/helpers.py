"""Building drivers, and writing transcripts by hand."""

from drivers.model import Setup
from drivers.registry import find_model
from drivers.roles import AwaitingOperator
from drivers.transcript import SkippingClock, Transcript, replay

NO_ERROR = '+0,"No error"'


class Person:
    """An operator who answers only when the test says so."""

    def __init__(self):
        self.open = {}
        self.answers = {}

    def ask(self, question):
        if self.open.get(question.action) != question:
            self.open[question.action] = question
            self.answers.pop(question.action, None)
        if question.action not in self.answers:
            raise AwaitingOperator(question)
        del self.open[question.action]
        return self.answers.pop(question.action)

    def withdraw(self, asker):
        self.open.clear()
        self.answers.clear()

    def answer(self, action, **values):
        fields = self.open[action].fields
        assert {field.name for field in fields} == set(values)
        assert all(field.low <= values[field.name] <= field.high for field in fields)
        self.answers[action] = values


def setup_for(model, resource="", clock=None, *, role=None, operator=None, options=None, **rest):
    found = find_model(model)
    defaults = {key: option.default for key, option in found.options.items()}
    assert set(options or {}) <= set(defaults)
    return Setup(
        model,
        role or min(found.roles),
        resource,
        clock or SkippingClock(),
        operator or Person(),
        defaults | (options or {}),
        **rest,
    )


def build(model, *args, **kwargs):
    return find_model(model).build(setup_for(model, *args, **kwargs))


def lines(*exchanges, ends=("\n", "\n")):
    """Each exchange is a command alone, or a command and its reply."""
    entries = []
    for exchange in exchanges:
        command, *replies = [exchange] if isinstance(exchange, str) else exchange
        entries.append(("sent", (command + ends[0]).encode("latin-1")))
        entries += [("received", (reply + ends[1]).encode("latin-1")) for reply in replies]
    return tuple(entries)


def checked(commands, reply=None, error=NO_ERROR):
    """SCPI commands between `*CLS` and the error query."""
    return f"*CLS;{commands};:SYST:ERR?", error if reply is None else f"{reply};{error}"


def talking(model, *exchanges, ends=("\n", "\n"), **rest):
    return replay(Transcript(model, lines(*exchanges, ends=ends), **rest))
