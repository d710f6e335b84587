"""Slows virtual time down, so that a demo can be watched."""

import socket
import threading
import time
from collections.abc import Callable

from drivers.roles import Clock

_SHORTEST_WAIT_S, _LONGEST_WAIT_S, _MOST_CREDIT_S = 0.02, 0.25, 3.0


class PacedClock:
    """At most `speed` times real time; and real time itself while `is_idle`."""

    def __init__(self, clock: Clock, speed: float, is_idle: Callable[[], bool]) -> None:
        self._clock = clock
        self._speed = speed
        self._is_idle = is_idle
        self._last = (clock.monotonic(), time.monotonic())
        self._ahead_s = 0.0

    def now(self) -> float:
        return self._clock.now()

    def monotonic(self) -> float:
        return self._clock.monotonic()

    def wait_readable(self, sock: socket.socket, timeout_s: float) -> bool:
        return self._clock.wait_readable(sock, timeout_s)

    def sleep(self, seconds: float, wake: threading.Event | None = None) -> None:
        """Only the scheduler gives `wake`, and it sleeps again if it is woken early."""
        if wake is not None and self._is_idle():
            seconds = min(seconds, _LONGEST_WAIT_S)
            wake.wait(seconds)
        elif wake is not None:
            self._keep_pace(wake)
        self._clock.sleep(seconds, wake)

    def _keep_pace(self, wake: threading.Event) -> None:
        (virtual_s, real_s), self._last = self._last, (self._clock.monotonic(), time.monotonic())
        gained_s = (self._last[0] - virtual_s) / self._speed - (self._last[1] - real_s)
        self._ahead_s = max(self._ahead_s + gained_s, -_MOST_CREDIT_S)
        if self._ahead_s > _SHORTEST_WAIT_S:
            wake.wait(min(self._ahead_s, _LONGEST_WAIT_S))
