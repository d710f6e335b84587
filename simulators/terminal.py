"""A pseudo-terminal that stands in for a serial port. POSIX only."""

import os
import sys


class Terminal:
    def __init__(self) -> None:
        if sys.platform == "win32":
            raise OSError("A simulated serial port needs Linux or macOS.")
        import tty

        # The client's end stays open here too, so that a client may close and come back.
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        self.path = os.ttyname(self._theirs)

    def fileno(self) -> int:
        return self._ours

    def recv(self, size: int, /) -> bytes:
        return os.read(self._ours, size)

    def send(self, data: bytes, /) -> int:
        return os.write(self._ours, data)

    def close(self) -> None:
        os.close(self._ours)
        os.close(self._theirs)
