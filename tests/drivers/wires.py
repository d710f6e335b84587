"""Stand-ins for the far end of a socket and of a serial line."""

import os
import select
import socket
import threading

from drivers.link.port import Port
from drivers.transcript import SkippingClock


class Answering(Port):
    """A port whose `write` puts the answer in `reply`."""

    reply = b""

    def read(self, timeout_s):
        return self.unasked()

    def unasked(self, quiet_s=0.0):
        reply, self.reply = self.reply, b""
        return reply

    def close(self):
        self.reply = b""


class Peer(SkippingClock):
    """A loopback server that runs while its client waits, on a clock that skips the waiting.

    `answer(line)` returns the reply, or a list of (delay in seconds, bytes or None to hang up).
    """

    def __init__(self, answer):
        super().__init__()
        self.answer = answer
        self.heard, self.due = [], []
        self.connections = 0
        self.connection, self.unfinished = None, b""
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.port = self.listener.getsockname()[1]
        self.resource = f"TCPIP::127.0.0.1::{self.port}::SOCKET"

    def hang_up(self):
        if self.connection:
            self.connection.close()
        self.connection, self.unfinished = None, b""

    def close(self):
        self.hang_up()
        self.listener.close()

    def wait_readable(self, sock, timeout_s):
        self.listen()
        deadline = self.monotonic() + timeout_s
        if select.select([sock], [], [], 0)[0]:
            return True
        # Like a serial bridge, it gives a late reply to whoever is connected by then.
        if self.due and self.due[0][0] <= deadline:
            at, data = self.due.pop(0)
            self.sleep(at - self.monotonic())
            self.hang_up() if data is None else self.connection.sendall(data)
            return bool(select.select([sock], [], [], 5)[0])
        self.sleep(timeout_s)
        return False

    def listen(self):
        while ready := select.select([self.listener, *filter(None, [self.connection])], [], [], 0)[
            0
        ]:
            if self.listener in ready:
                self.hang_up()
                self.connection = self.listener.accept()[0]
                self.connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self.connections += 1
            elif data := self.connection.recv(4096):
                *whole, self.unfinished = (self.unfinished + data).split(b"\n")
                for line in whole:
                    self.heard.append(line)
                    reply = self.answer(line)
                    parts = reply if isinstance(reply, list) else [(0, reply)] if reply else []
                    self.due += [(self.monotonic() + delay, part) for delay, part in parts]
            else:
                self.hang_up()


class Terminal:
    """A pseudo-terminal whose far end hands all that it receives to `respond`."""

    def __init__(self, respond):
        import tty

        self.far, self.near = os.openpty()
        tty.setraw(self.near)
        self.path = os.ttyname(self.near)
        self._stop, self._stopper = os.pipe()
        self._thread = threading.Thread(target=self._serve, args=[respond], daemon=True)
        self._thread.start()

    def _serve(self, respond):
        while self._stop not in select.select([self.far, self._stop], [], [])[0]:
            os.write(self.far, respond(os.read(self.far, 4096)))

    def close(self):
        if self._thread.is_alive():
            os.write(self._stopper, b"x")
            self._thread.join()
            for descriptor in (self.far, self.near, self._stop, self._stopper):
                os.close(descriptor)
