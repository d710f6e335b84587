"""The real clock."""

import select
import socket
import threading
import time


class RealClock:
    def now(self) -> float:
        return time.time()

    def monotonic(self) -> float:
        return time.monotonic()

    def sleep(self, seconds: float, wake: threading.Event | None = None) -> None:
        if wake is None:
            time.sleep(max(seconds, 0.0))
        else:
            wake.wait(max(seconds, 0.0))

    def wait_readable(self, sock: socket.socket, timeout_s: float) -> bool:
        return bool(select.select([sock], [], [], max(timeout_s, 0.0))[0])
