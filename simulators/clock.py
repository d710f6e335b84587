"""The lab's clocks. The virtual one serves the instruments in the thread that waits on it."""

import select
import socket
import sys
import threading
import time
import weakref

from simulators.engine import Engine
from simulators.server import Ports, Server

# Linux delivers on loopback before `send` returns, except for a moment under heavy load.
_IN_FLIGHT_S = 0.002 if sys.platform == "linux" else 0.05
_AFTER_REQUEST_S = 0.0 if sys.platform == "linux" else 0.002
_DELIVERY_S = 1.0
_TURN_S = 0.1
"""How long other threads must be quiet before one of several may jump."""


def _readable(sock: socket.socket, timeout_s: float) -> bool:
    return bool(select.select([sock], [], [], timeout_s)[0])


class LabClock:
    """Real time, in which the lab serves from a thread of its own."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def now(self) -> float:
        return self._engine.core.epoch_s + self.monotonic()

    def monotonic(self) -> float:
        with self._engine.lock:
            self._engine.follow_real_time()
            return self._engine.core.now_s

    def sleep(self, seconds: float, wake: threading.Event | None = None) -> None:
        (wake or threading.Event()).wait(max(seconds, 0.0))

    def wait_readable(self, sock: socket.socket, timeout_s: float) -> bool:
        return _readable(sock, max(timeout_s, 0.0))


class VirtualClock(LabClock):
    """Jumps to the next reply that is due, or to the end of the wait."""

    def __init__(self, engine: Engine, server: Server) -> None:
        super().__init__(engine)
        self._core = engine.core
        self._server = server
        self._turns = threading.Condition(engine.lock)
        self._ports: weakref.WeakKeyDictionary[socket.socket, Ports] = weakref.WeakKeyDictionary()
        self._caller = self._home = threading.get_ident()
        self._visitors: list[threading.Thread] = []
        self._crowded_until_s = 0.0
        self._deadlines: dict[int, float] = {}
        self._calls = 0

    def monotonic(self) -> float:
        # Lock-free, so that a thread that only reads the time is never held up.
        return self._core.now_s

    def now(self) -> float:
        return self._core.epoch_s + self._core.now_s

    def sleep(self, seconds: float, wake: threading.Event | None = None) -> None:
        with self._engine.lock:
            deadline_s = self._enter(seconds)
            if not (wake and wake.is_set()):
                self._give_way(deadline_s)
            while not (wake and wake.is_set()) and self._step(deadline_s):
                pass

    def wait_readable(self, sock: socket.socket, timeout_s: float) -> bool:
        with self._engine.lock:
            deadline_s, replies = self._enter(timeout_s), self._server.replies
            ports = self._ports.get(sock) or self._find_ports(sock)
            if replies:
                due_s, _, connection, _ = replies[0]
                if connection.peer == ports and connection.heard and due_s <= deadline_s:
                    # Nearly always: the next thing due is the reply to what was just sent.
                    self._engine.advance(due_s)
                    self._server.send_due()
                    connection.heard = connection.told = False
                    if _readable(sock, _DELIVERY_S):
                        return True
            return self._wait_in_steps(sock, ports, deadline_s)

    def _wait_in_steps(self, sock: socket.socket, ports: Ports, deadline_s: float) -> bool:
        server, stepped = self._server, False
        waits = patient = polite = deadline_s > self._core.now_s
        while True:
            connection = server.by_peer.get(ports)
            heard = connection is not None and connection.heard
            told = connection is not None and connection.told and stepped
            readable = _readable(sock, _DELIVERY_S if told else 0)
            if connection:
                connection.told = False
            if readable:
                break
            if patient and not (heard and server.has_reply_by(deadline_s)):
                patient = False
                self._await_strays(heard)
            elif polite and not server.has_reply_by(deadline_s):
                polite = False
                self._give_way(deadline_s)
            elif not (stepped := self._step(deadline_s)):
                break
        if connection and waits:
            connection.heard = False
        return readable

    def _await_strays(self, heard: bool) -> None:
        """Before time jumps over a silence, let bytes that may be in flight arrive."""
        if grace_s := _AFTER_REQUEST_S if heard else _IN_FLIGHT_S:
            self._server.wait(grace_s)
        self._server.pump()

    def _find_ports(self, sock: socket.socket) -> Ports:
        try:
            ports = self._ports[sock] = sock.getsockname()[1], sock.getpeername()[1]
        except (OSError, IndexError):
            return 0, 0
        return ports

    def _enter(self, seconds: float) -> float:
        self._calls += 1
        if (caller := threading.get_ident()) != self._caller:
            self._caller, self._crowded_until_s = caller, time.monotonic() + 5 * _TURN_S
            self._visitors = [t for t in self._visitors if t.is_alive() and t.ident != caller]
            self._visitors += [threading.current_thread()] * (caller != self._home)
        self._server.pump()
        now_s = self._core.now_s
        # The least of waits must still move time, or a loop on a deadline would never end.
        return now_s + (seconds if seconds > 1e-6 else 1e-6 if seconds > 0 else 0.0)

    def _give_way(self, deadline_s: float) -> None:
        """Let other threads finish their exchanges before a jump spends their timeouts."""
        if time.monotonic() > self._crowded_until_s:
            return
        caller, calls = threading.get_ident(), -1
        if caller == self._home and not any(thread.is_alive() for thread in self._visitors):
            return
        self._deadlines[caller] = deadline_s
        give_up_s = time.monotonic() + 10 * _TURN_S
        while time.monotonic() < give_up_s and self._core.now_s < deadline_s:
            if calls == self._calls and deadline_s <= min(self._deadlines.values()):
                break
            calls = self._calls
            self._turns.wait(_TURN_S)
            self._server.pump()
        del self._deadlines[caller]
        self._calls += 1
        self._turns.notify_all()

    def _step(self, deadline_s: float) -> bool:
        """Go to the next reply or to the deadline. False if there is nothing left to do."""
        if self._server.has_reply_by(deadline_s):
            self._engine.advance(self._server.replies[0][0])
            self._server.send_due()
        elif self._core.now_s < deadline_s:
            self._engine.advance(deadline_s)
        else:
            return False
        return True
