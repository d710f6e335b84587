"""An instrument that speaks SCPI: chained commands, an error queue and the common commands."""

import inspect
from collections.abc import Callable
from functools import cache, lru_cache, partial
from typing import Any, ClassVar, TypeVar

from simulators.instruments.base import Instrument
from simulators.instruments.scpi_syntax import (
    Refused,
    Setting,
    header_pattern,
    number,
    split_outside,
)
from simulators.spec import InstrumentSpec
from simulators.world.plant import Plant

Handler = Callable[..., str | None]
H = TypeVar("H", bound=Handler)
Call = tuple[Handler, tuple[str, ...]]
_NOTATIONS: dict[Handler, list[tuple[str, tuple[Any, ...]]]] = {}


def command(notation: str, *fixed: object) -> Callable[[H], H]:
    """Bind a method to a header. It is given `fixed`, then the parameters as upper-case text."""

    def bind(method: H) -> H:
        _NOTATIONS.setdefault(method, []).append((notation, fixed))
        return method

    return bind


class Scpi(Instrument):
    shows_waiting = True
    identity = ""
    """With `{serial}` for the serial number."""
    SETTINGS: ClassVar[dict[str, Setting]] = {}
    queue_length = 10
    error_format = '{code:+d},"{text}"'
    number_format = "+.5E"
    integer_format = "+d"

    def __init__(self, spec: InstrumentSpec, plant: Plant) -> None:
        super().__init__(spec, plant)
        self.settings: dict[str, Any] = {key: s.default for key, s in self.SETTINGS.items()}
        self._model: Any = type(self)
        self.errors: list[list[Any]] = []
        self._no_error = self.error_format.format(code=0, text="No error")
        self.events = 128
        self.masks = {"ESE": 0, "SRE": 0}
        self.complete_s: float | None = None

    def answer(self, request: str) -> str | None:
        replies = []
        for handler, arguments in _parse(self._model, request):
            try:
                reply = handler(self, *arguments)
            except Refused as refusal:
                self.report(refusal)
                # The parser gives up on a message at a command error.
                if -200 < refusal.code <= -100:
                    break
            else:
                if reply is not None:
                    replies.append(reply)
        return ";".join(replies) if replies else None

    def report(self, refusal: Refused) -> None:
        self.events |= {1: 32, 2: 16, 4: 4}.get(-refusal.code // 100, 8)
        if len(self.errors) < self.queue_length:
            self.errors.append([refusal.code, refusal.text])
        else:
            self.errors[-1] = [-350, "Error queue overflow"]

    def show(self, value: object) -> str:
        if isinstance(value, float):
            return format(value, self.number_format)
        if isinstance(value, bool):
            return "1" if value else "0"
        return format(value, self.integer_format) if isinstance(value, int) else str(value)

    @staticmethod
    def chosen_fields(fields: dict[str, tuple[str, str]], elements: list[str]) -> str:
        """A Keithley reading, from each element's text and unit."""
        units = "UNIT" in elements
        return ",".join(
            text + unit * units for name, (text, unit) in fields.items() if name in elements
        )

    def change(self, key: str, text: str) -> None:
        self.settings[key] = self.SETTINGS[key].parse(text)

    def query(self, key: str, limit: str = "") -> str:
        return self.show(self.SETTINGS[key].parse(limit) if limit else self.settings[key])

    def busy_until_s(self) -> float:
        """When the work that goes on in the background ends."""
        return 0.0

    def power_up(self) -> None:
        self.reset()
        self.errors, self.events = [], 128

    @command("*RST")
    def reset(self) -> None:
        self.settings = {key: setting.default for key, setting in self.SETTINGS.items()}

    @command("*IDN?")
    def identify(self) -> str:
        return self.identity.format(serial=self.serial_number)

    @command("*CLS")
    def clear_status(self) -> None:
        self.errors, self.events, self.complete_s = [], 0, None

    @command("SYSTem:ERRor[:NEXT]?")
    def next_error(self) -> str:
        if not self.errors:
            return self._no_error
        code, text = self.errors.pop(0)
        return self.error_format.format(code=code, text=text)

    @command("*WAI")
    def wait(self) -> None:
        self.ready_s = max(self.ready_s, self.busy_until_s())

    @command("*OPC?")
    def query_complete(self) -> str:
        self.wait()
        return "1"

    @command("*OPC")
    def note_complete(self) -> None:
        self.complete_s = self.ready_s

    def _event_register(self) -> int:
        if self.complete_s is not None and self.ready_s >= self.busy_until_s():
            self.events, self.complete_s = self.events | 1, None
        return self.events

    @command("*ESR?")
    def read_events(self) -> str:
        events, self.events = self._event_register(), 0
        return self.show(events)

    def serial_poll(self) -> int:
        status = 4 * bool(self.errors) + 32 * bool(self._event_register() & self.masks["ESE"])
        return status + 64 * bool(status & self.masks["SRE"])

    @command("*STB?")
    def status_byte(self) -> str:
        return self.show(self.serial_poll())

    @command("*ESE", "ESE")
    @command("*SRE", "SRE")
    def set_mask(self, name: str, text: str) -> None:
        self.masks[name] = round(number(text, 0, 255))

    @command("*ESE?", "ESE")
    @command("*SRE?", "SRE")
    def mask(self, name: str) -> str:
        return self.show(self.masks[name])

    @command("*TST?", "0")
    @command("STATus:PRESet", None)
    def fixed(self, reply: str | None) -> str | None:
        """For commands with no effect on anything that is simulated."""
        return reply

    def bus_trigger(self) -> bytes:
        return self.handle(b"*TRG")


@cache
def _table(model: Any) -> list[tuple[str, Handler, tuple[Any, ...]]]:
    """A subclass's bindings come first, and an overriding method inherits its header."""
    table = [
        (notation, getattr(model, name), fixed)
        for owner in model.__mro__
        for name, method in vars(owner).items()
        if inspect.isfunction(method)
        for notation, fixed in _NOTATIONS.get(method, ())
    ]
    for key, setting in model.SETTINGS.items():
        table.append((setting.notation, model.change, (key,)))
        table.append((setting.notation + "?", model.query, (key,)))
    return table


def _refuse(code: int, instrument: Scpi) -> None:
    raise Refused(code)


@lru_cache(maxsize=2048)
def _look_up(model: Any, header: str, count: int) -> tuple[Handler, tuple[Any, ...]] | int:
    for notation, handler, fixed in _table(model):
        if header_pattern(notation).fullmatch(header):
            try:
                inspect.signature(handler).bind(model, *fixed, *[""] * count)
            except TypeError as error:
                return -109 if "missing" in str(error) else -108
            return handler, fixed
    return -113


@lru_cache(maxsize=16384)
def _parse(model: Any, request: str) -> tuple[Call, ...]:
    calls: list[Call] = []
    path = ""
    for unit in filter(None, split_outside(request.upper(), ";")):
        header, *rest = unit.replace("(@", " (@").split(None, 1)
        arguments = split_outside(rest[0], ",") if rest else []
        if not header.startswith("*"):
            # A header with no leading colon continues from the one before.
            header = header[1:] if header.startswith(":") else path + header
            path = header[: header.rfind(":") + 1]
        found = _look_up(model, header, len(arguments))
        if isinstance(found, int):
            calls.append((partial(_refuse, found), ()))
        else:
            calls.append((found[0], (*found[1], *arguments)))
    return tuple(calls)
