"""What every simulated instrument has: framing, a time for each reply, and faults of its link."""

import re
from collections.abc import Callable
from typing import ClassVar

from simulators.kept import Kept
from simulators.spec import InstrumentSpec
from simulators.world.plant import Plant

_LATE_S = 45.0
_TURNAROUND_S = 0.002
_DEAF = frozenset({"silence", "reboot", "mains_failure", "closed_connection"})
_DIGIT = re.compile(rb"\d")
_STRANGER = b"Other Instruments,DMM-100,SIMULATED-OTHER,1.0"


class Instrument(Kept):
    roles: ClassVar[tuple[str, ...]] = ()
    has_port = True
    shows_waiting = False
    """Whether its serial poll has the IEEE 488.2 bit for a reply that waits."""
    ending = b"\n"
    separator: ClassVar[re.Pattern[bytes]] = re.compile(rb"\n")

    def __init__(self, spec: InstrumentSpec, plant: Plant) -> None:
        self.spec = spec
        self.core = plant.core
        self.ready_s = 0.0
        self.lateness_s = 0.0
        self.link_faults: set[str] = set()
        self._hang_up: Callable[[Instrument], None] | None = None

    @property
    def serial_number(self) -> str:
        name = re.sub("[^A-Za-z0-9]", "", self.spec.name).upper()
        return f"SIMULATED-{name}{'-LOAN' if 'swapped_meter' in self.link_faults else ''}"

    def split(self, data: bytes) -> tuple[list[bytes], bytes]:
        """The complete requests, and the start of the next."""
        frames = self.separator.split(data)
        return frames, frames.pop()

    def handle(self, frame: bytes) -> bytes:
        """Carry out one request and return its reply, if any. By default both are text."""
        request = frame.decode("latin-1").strip()
        reply = self.answer(request) if request else None
        return b"" if reply is None else reply.encode("latin-1") + self.ending

    def answer(self, request: str) -> str | None:
        return None

    def spend(self, seconds: float) -> None:
        self.ready_s += seconds

    def power_down(self) -> None:
        """What the world sees when the instrument goes dark."""

    def power_up(self) -> None:
        """Take the state that it has when it is switched on."""

    def show_panel_setting(self, volts: float, limit_a: float, frequency_hz: float) -> None:
        """A person has switched this supply on at its panel, and its replies must say so."""

    def serial_poll(self) -> int:
        return 0

    def device_clear(self) -> None:
        self.ready_s = self.core.now_s

    def bus_trigger(self) -> bytes:
        return b""

    def talk(self) -> bytes:
        """What it sends on GPIB when it is read without having been asked."""
        return b""

    @property
    def deaf(self) -> bool:
        return not _DEAF.isdisjoint(self.link_faults)

    def receive(self, frame: bytes) -> bytes:
        now_s = self.core.now_s
        self.ready_s = (self.ready_s if self.ready_s > now_s else now_s) + _TURNAROUND_S
        if not self.link_faults:
            return self.handle(frame)
        if self.deaf:
            return b""
        if "wrong_instrument" in self.link_faults:
            return _STRANGER + self.ending if b"*IDN?" in frame.upper() else b""
        reply = self.handle(frame)
        if reply and "garbled_reply" in self.link_faults:
            reply = self.garble(reply)
        return reply[: len(reply) * 2 // 3] if "cut_off_reply" in self.link_faults else reply

    def garble(self, reply: bytes) -> bytes:
        """Line noise turns the first digit into a byte that no reply may hold."""
        digit = _DIGIT.search(reply)
        at = digit.start() if digit else 0
        return reply[:at] + b"\xfe" + reply[at + 1 :]

    def on_hang_up(self, hang_up: Callable[["Instrument"], None]) -> None:
        self._hang_up = hang_up

    def can_suffer(self, kind: str) -> bool:
        return self.has_port and kind != "interlock_open"

    def set_fault(self, kind: str, present: bool) -> None:
        (self.link_faults.add if present else self.link_faults.discard)(kind)
        self.lateness_s = _LATE_S if "late_reply" in self.link_faults else 0.0
        if kind in ("reboot", "mains_failure"):
            self.ready_s = self.core.now_s
            if present:
                self.power_down()
            else:
                self.power_up()
        elif kind == "swapped_meter":
            self.ready_s = self.core.now_s
            self.power_up()
        # A dark instrument cannot hang up: its peers find out when it is back.
        breaks = kind == "closed_connection" if present else kind in ("reboot", "mains_failure")
        if self._hang_up and (breaks or kind in ("wrong_instrument", "swapped_meter")):
            self._hang_up(self)


class Manual(Instrument):
    """Equipment with no port, which only `Hands` can work."""

    roles = ("lcr", "chamber", "supply", "switch", "voltmeter", "insulation", "breakdown")
    has_port = False
