"""A raw TCP socket. Not pyvisa-py's, which takes a closed peer for a slow one."""

import socket
from contextlib import suppress

from drivers.link.long_waits import patiently
from drivers.link.port import Port, within
from drivers.roles import Clock

# A dead peer is noticed in about a minute; the systems' own default is two hours.
_KEEPALIVE = {"TCP_KEEPIDLE": 30, "TCP_KEEPALIVE": 30, "TCP_KEEPINTVL": 10, "TCP_KEEPCNT": 3}


class TcpPort(Port):
    def __init__(self, host: str, port: int, timeout_s: float, clock: Clock) -> None:
        self._clock = clock
        # The socket's own timeout does not cover the name look-up.
        self.socket = within(
            timeout_s + 1,
            lambda: socket.create_connection((host, port), timeout_s),
            undo=socket.socket.close,
        )
        try:
            self.socket.setblocking(False)
            self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        except OSError:
            self.socket.close()
            raise
        for name, value in _KEEPALIVE.items():
            with suppress(AttributeError, OSError):
                self.socket.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)

    def write(self, data: bytes) -> None:
        # Commands are far smaller than the send buffer, so a full one means a frozen peer.
        if self.socket.send(data) < len(data):
            raise ConnectionError("the instrument has stopped taking data")

    def read(self, timeout_s: float) -> bytes:
        arrived = patiently(self._is_readable, timeout_s, self._clock.monotonic)
        return self.unasked() if arrived else b""

    def unasked(self, quiet_s: float = 0.0) -> bytes:
        if quiet_s:
            return self.unasked() if self._is_readable(quiet_s) else b""
        try:
            data = self.socket.recv(65536)
        except BlockingIOError:
            return b""
        if not data:
            raise ConnectionError("the instrument closed the connection")
        return data

    def close(self) -> None:
        self.socket.close()

    def _is_readable(self, timeout_s: float) -> bool:
        return self._clock.wait_readable(self.socket, timeout_s)
