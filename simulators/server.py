"""One selector loop that serves every instrument on loopback."""

import heapq
import itertools
import os
import selectors
import socket
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol

from simulators.engine import Engine
from simulators.instruments.base import Instrument

_HOST = "127.0.0.1"
_MAX_UNFINISHED_BYTES = 65536
Ports = tuple[int, int]
"""The client's and ours: one port of a client may be in use towards several instruments."""


class Stream(Protocol):
    def fileno(self) -> int: ...

    def recv(self, size: int, /) -> bytes: ...

    def send(self, data: bytes, /) -> int: ...

    def close(self) -> None: ...


@dataclass(eq=False, slots=True)
class Connection:
    stream: Stream
    instrument: Instrument
    peer: Ports | None
    """None on a serial line, which cannot be hung up."""
    unfinished: bytes = b""
    last_due_s: float = 0.0
    open: bool = True
    heard: bool = False
    """Whether bytes came since its client last waited."""
    told: bool = False
    """Whether it was sent bytes since its client last looked."""


class Server:
    def __init__(self, engine: Engine) -> None:
        self.by_peer: dict[Ports, Connection] = {}
        self.replies: list[tuple[float, int, Connection, bytes]] = []
        self._engine = engine
        self._selector = selectors.DefaultSelector()
        # Windows refuses to select on nothing.
        self._serving = False
        self._order = itertools.count()
        for instrument in engine.instruments.values():
            instrument.on_hang_up(self._hang_up)

    def listen(self, instrument: Instrument) -> int:
        listener = socket.socket()
        try:
            if os.name == "posix":
                listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            listener.bind((_HOST, instrument.spec.port))
        except OSError as error:
            listener.close()
            raise OSError(
                error.errno,
                f"Cannot serve {instrument.spec.name!r} on port {instrument.spec.port}: "
                f"{error.strerror}. Free that port or choose another.",
            ) from error
        listener.listen(128)
        listener.setblocking(False)
        self._selector.register(listener, selectors.EVENT_READ, (listener, instrument))
        self._serving = True
        return int(listener.getsockname()[1])

    def attach(self, stream: Stream, instrument: Instrument, peer: Ports | None) -> None:
        connection = Connection(stream, instrument, peer)
        self._selector.register(stream, selectors.EVENT_READ, connection)
        if peer:
            self.by_peer[peer] = connection

    def wait(self, timeout_s: float) -> None:
        """Wait in real time for something to read."""
        if self._serving:
            # Another thread may close a connection meanwhile, which Windows reports here.
            with suppress(OSError):
                self._selector.select(timeout_s)
        else:
            time.sleep(timeout_s)

    def pump(self) -> None:
        """Take in all that clients have sent."""
        again = self._serving
        while again:
            again = False
            for key, _ in self._selector.select(0):
                if isinstance(key.data, Connection):
                    again |= self._read(key.data)
                else:
                    again |= self._accept(*key.data)

    def _accept(self, listener: socket.socket, instrument: Instrument) -> bool:
        try:
            stream, peer = listener.accept()
        except OSError:
            return False
        stream.setblocking(False)
        stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.attach(stream, instrument, (peer[1], listener.getsockname()[1]))
        return True

    def _read(self, connection: Connection) -> bool:
        """Return whether there may be more."""
        if not connection.open:
            return False
        try:
            data = connection.stream.recv(8192)
        except BlockingIOError:
            return False
        except OSError:
            data = b""
        instrument = connection.instrument
        connection.heard = True
        if not data or (connection.peer and "closed_connection" in instrument.link_faults):
            self._drop(connection)
            return False
        frames, rest = instrument.split(connection.unfinished + data)
        connection.unfinished = rest if len(rest) < _MAX_UNFINISHED_BYTES else b""
        for frame in frames:
            if reply := self._engine.execute(instrument, frame):
                # A reply never overtakes a late one.
                due_s = instrument.ready_s + instrument.lateness_s
                if due_s > connection.last_due_s:
                    connection.last_due_s = due_s
                entry = connection.last_due_s, next(self._order), connection, reply
                heapq.heappush(self.replies, entry)
        return len(data) == 8192

    def has_reply_by(self, time_s: float) -> bool:
        return bool(self.replies) and self.replies[0][0] <= time_s

    def send_due(self) -> None:
        replies, now_s = self.replies, self._engine.core.now_s
        while replies and replies[0][0] <= now_s:
            _, _, connection, reply = heapq.heappop(replies)
            if connection.open:
                connection.told = True
                try:
                    complete = connection.stream.send(reply) == len(reply)
                except OSError:
                    complete = False
                if not complete and connection.peer:
                    self._drop(connection)

    def _hang_up(self, instrument: Instrument) -> None:
        for key in list(self._selector.get_map().values()):
            connection = key.data
            ours = isinstance(connection, Connection) and connection.instrument is instrument
            if ours and connection.peer:
                self._drop(connection)

    def _drop(self, connection: Connection) -> None:
        connection.open = False
        self._selector.unregister(connection.stream)
        connection.stream.close()
        if connection.peer and self.by_peer.get(connection.peer) is connection:
            del self.by_peer[connection.peer]

    def close(self) -> None:
        for key in list((self._selector.get_map() or {}).values()):
            if isinstance(key.data, Connection):
                self._drop(key.data)
            else:
                self._selector.unregister(key.fileobj)
                key.data[0].close()
        self.replies.clear()
        self._serving = False
        self._selector.close()
