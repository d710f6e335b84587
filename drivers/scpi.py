"""What the SCPI instruments have in common."""

import re
from collections.abc import Mapping
from typing import ClassVar

from drivers.base import Driver
from drivers.roles import BadReply, Refused, WrongInstrument

NUMBER = r"[+-]?\d+(?:\.\d*)?(?:[Ee][+-]?\d{1,3})?"
"""A setting read back, whose digits the manuals leave open. Readings have stricter forms."""
REGISTER = r"\+?\d{1,5}"
OVERLOAD = 9e37
"""Anything above stands for "no number"."""
NOTHING = re.compile("")

_ERROR = re.compile(r'(?:(.*?);)??([+-]?\d+), ?"([^"]*)"')


def form(*fields: str) -> re.Pattern[str]:
    """The reply to chained queries."""
    return re.compile(";".join(fields), re.ASCII)


def flags(register: int, names: Mapping[int, str]) -> tuple[str, ...]:
    return tuple(name for bit, name in names.items() if register & bit) if register else ()


class ScpiDriver(Driver):
    identity_form: ClassVar[str]
    """A pattern for the start of the `*IDN?` reply, in any case."""
    local_mode_errors: ClassVar[frozenset[int]] = frozenset()

    def greet(self) -> str:
        identity = self.link.query("*IDN?").strip()
        if not (identity.isascii() and identity.isprintable() and identity.count(",") >= 3):
            raise self.link.bad_reply(identity)
        if not re.match(self.identity_form, identity, re.IGNORECASE):
            cure = "Check the resource and the model in the bench file"
            raise WrongInstrument(self.name, f"{identity!r} answers, which is another model", cure)
        self.connected(identity)
        return identity

    def connected(self, identity: str) -> None:
        """The rest of `greet`, once the model is known to be right."""

    def ask(self, queries: str, reply: re.Pattern[str], work_s: float = 0.0) -> re.Match[str]:
        return self.parse(reply, self.link.query(queries, work_s))

    def command(
        self, commands: str, reply: re.Pattern[str] = NOTHING, work_s: float = 0.0
    ) -> re.Match[str]:
        """Settings, their read-back and the error query, in one exchange."""
        line = self.link.query(f"*CLS;{commands};:SYST:ERR?", work_s)
        return self.parse(reply, self.without_error(commands, line))

    def attempt(self, command: str) -> None:
        """A command that only some units or links know; a refusal does not matter."""
        self.link.send(command)
        self.ask(":SYST:ERR?", _ERROR)

    def without_error(self, commands: str, line: str) -> str:
        """What precedes the error queue's entry, which must be "no error"."""
        if line.endswith(';+0,"No error"'):
            return line[:-14]
        data, code, text = self.parse(_ERROR, line).groups("")
        if int(code) in self.local_mode_errors:
            raise self.settings_lost("it is back in local mode")
        if int(code):
            raise Refused(self.name, f"error {int(code)}, {text!r}, after {commands!r}")
        return data

    def settings_lost(self, what: str) -> BadReply:
        """Makes the link connect and set up again."""
        cure = "It may have restarted, or someone is using its panel"
        return BadReply(self.name, f"its settings changed: {what}", cure)
