"""The one source of time, real or virtual."""

import socket
import threading
from typing import Protocol


class Clock(Protocol):
    def now(self) -> float:
        """UTC in seconds since 1970, for stamps. It may step either way."""

    def monotonic(self) -> float:
        """Seconds from an arbitrary start, for durations."""

    def sleep(self, seconds: float, wake: threading.Event | None = None) -> None:
        """Let `seconds` pass, or less if `wake` is set meanwhile."""

    def wait_readable(self, sock: socket.socket, timeout_s: float) -> bool:
        """Wait until `sock` has data or has ended; false if `timeout_s` passed first."""
