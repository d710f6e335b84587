"""Faults of the computer itself, in virtual time.

Their state follows from the lab's time alone, so they need no record to survive a real kill.
"""

import math
import socket
import threading
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from bench.host.processes import HANG_LIMIT_S
from bench.store.writer import Store
from drivers.roles import Clock

_OUTAGES = {"disk_full": "database or disk is full", "database_locked": "database is locked"}
HOST_KINDS = ("kill", "hang", "suspend", "clock_step", *_OUTAGES)
NEED_A_DURATION = ("suspend", *_OUTAGES)
_RESTART_S = 5.0


class Killed(BaseException):
    """The simulated program is dead: nothing may be made safe or saved on the way out."""


@dataclass(frozen=True)
class HostFault:
    kind: str
    at_hours: float
    duration_hours: float | None
    """For a clock step, its size."""

    @property
    def at_s(self) -> float:
        return self.at_hours * 3600

    @property
    def length_s(self) -> float:
        return (self.duration_hours or 0.0) * 3600

    @property
    def meets_the_guard(self) -> bool:
        if self.kind == "hang":
            return not 0 < self.length_s < HANG_LIMIT_S
        return self.kind == "kill" and not self.length_s

    @property
    def absent_s(self) -> float:
        """For how long the program does nothing."""
        if self.meets_the_guard:
            return _RESTART_S + (HANG_LIMIT_S if self.kind == "hang" else 0.0)
        return self.length_s if self.kind in ("kill", "hang", "suspend") else 0.0


class HostClock:
    """Faults strike while the program waits, between steps or in the middle of an exchange."""

    def __init__(self, lab: Clock, faults: Sequence[HostFault]) -> None:
        self.restarted_after: HostFault | None = None
        self._lab = lab
        self._thread = threading.get_ident()
        self._stepped_s = self._slept_s = 0.0
        self._coming = deque(sorted(faults, key=lambda fault: fault.at_s))
        while self._coming and self._coming[0].at_s <= lab.monotonic():
            self._shift(fault := self._coming.popleft())
            if (left_s := fault.at_s + fault.absent_s - lab.monotonic()) > 0:
                lab.sleep(left_s)
                self.restarted_after = fault

    def now(self) -> float:
        return self._lab.now() + self._stepped_s

    def monotonic(self) -> float:
        return self._lab.monotonic() - self._slept_s

    def sleep(self, seconds: float, wake: threading.Event | None = None) -> None:
        end_s = self.monotonic() + seconds
        while (quiet_s := self._strike()) < (left_s := end_s - self.monotonic()):
            self._lab.sleep(quiet_s, wake)
            if wake and wake.is_set():
                return
        self._lab.sleep(left_s, wake)

    def wait_readable(self, sock: socket.socket, timeout_s: float) -> bool:
        end_s = self.monotonic() + timeout_s
        while (quiet_s := self._strike()) < (left_s := end_s - self.monotonic()):
            if self._lab.wait_readable(sock, quiet_s):
                return True
        return self._lab.wait_readable(sock, left_s)

    def _strike(self) -> float:
        """Carry out what is due, and return the time until the next fault."""
        while self._coming and threading.get_ident() == self._thread:
            if (ahead_s := self._coming[0].at_s - self._lab.monotonic()) > 0:
                return ahead_s
            fault = self._coming.popleft()
            if fault.kind == "kill" or fault.meets_the_guard:
                self._coming.clear()
                raise Killed
            self._lab.sleep(fault.absent_s)
            self._shift(fault)
        return math.inf

    def _shift(self, fault: HostFault) -> None:
        if fault.kind == "clock_step":
            self._stepped_s += fault.length_s
        elif fault.kind == "suspend":
            # As on Linux and macOS. A suspend of Windows looks like a hang.
            self._slept_s += fault.length_s


class HostStore(Store):
    """Fails as SQLite does, for as long as a fault of the disk or the database lasts."""

    _outages: Sequence[HostFault] = ()

    def __init__(
        self, folder: Path, bench: str, clock: Clock, lab: Clock, faults: Sequence[HostFault]
    ) -> None:
        self._lab = lab
        super().__init__(folder, bench, clock)
        self._outages = [fault for fault in faults if fault.kind in _OUTAGES]

    def __exit__(self, kind: object = None, *_: object) -> None:
        if kind is Killed:
            self._backlog.clear()
        self.close()

    def _flush(self) -> None:
        now_s = self._lab.monotonic()
        for fault in self._outages if self._backlog else ():
            if fault.at_s <= now_s < fault.at_s + fault.length_s:
                self._failure = _OUTAGES[fault.kind]
                return
        super()._flush()
