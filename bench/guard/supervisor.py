"""The guard's own side. It loads no driver and opens no instrument and no database."""

import json
import os
import secrets
import select
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bench.errors import BadInput, RunFailed
from bench.guard import channel
from bench.host.processes import HANG_LIMIT_S, python_calling
from bench.host.signals import stop_signals

HANG_VARIABLE = "CAPBENCH_HANG_LIMIT_S"
_SILENCE_LIMIT_S = 30.0
# Before its first turn a worker greets every instrument, and some may take their time.
_START_FACTOR = 5
_START_LIMIT_S = 120.0
_BACK_OFF_S = (0.5, 2.0, 10.0, 30.0, 120.0)
_FORGIVEN_AFTER_S = 3600.0
_RESCUE_LIMIT_S = 120.0


@dataclass
class _Life:
    """What the guard knows of one worker."""

    greeted: bool = False
    opened: bool = False
    safe: bool = False
    ended: bool = False
    turns: int = 0
    silent_s: float = 0.0
    still_s: float = 0.0
    age_s: float = 0.0
    hang: str = ""


@dataclass
class Guard:
    command: Sequence[str]
    hang_limit_s: float = HANG_LIMIT_S
    back_off_s: Sequence[float] = _BACK_OFF_S
    stopped_by: int | None = None
    _worker: subprocess.Popen[bytes] | None = None
    _exposed: dict[str, Any] = field(default_factory=dict)
    """The bench and the racks in use, until a worker reports the safe state."""
    _files: object = None
    """As the first worker read them."""
    _stopping_s: float = 0.0
    _speakers: list[threading.Thread] = field(default_factory=list)

    def run(self) -> int:
        """Returns the exit status."""
        cause, failures = "", 0
        while True:
            life = _Life()
            status = self._run_worker(life, cause)
            # A restart that fails before its first turn may have met something that passes.
            stumbled = bool(cause) and status == 1 and not life.turns
            crashed = stumbled or not life.ended
            failures = 1 if life.age_s > _FORGIVEN_AFTER_S else failures + 1
            again = crashed and self.stopped_by is None and failures <= len(self.back_off_s)
            cause = life.hang or f"the worker ended with status {status}"
            if again:
                self._rescue(cause, last=False)
                self._say(f"guard: {cause}; starting it again")
                end = time.monotonic() + self.back_off_s[failures - 1]
                while self.stopped_by is None and time.monotonic() < end:
                    time.sleep(0.05)
                if self.stopped_by is None:
                    continue
            self._rescue(cause, last=True)
            if crashed:
                given_up = "" if self.stopped_by else f", {failures} times in a row"
                self._say(f"error: {cause}{given_up}; the same command carries on")
            for speaker in self._speakers:
                speaker.join(2)
            return 1 if crashed else status

    def pass_on(self, number: int, _: object = None) -> None:
        self.stopped_by = number
        # On Windows the console tells every process, and a signal sent from here would kill.
        if self._worker and sys.platform != "win32":
            self._worker.send_signal(number)

    def _run_worker(self, life: _Life, cause: str) -> int:
        token = secrets.token_hex(16)
        with socket.create_server((channel.HOST, 0)) as listener, ExitStack() as lines:
            address = {"port": listener.getsockname()[1], "token": token, "cause": cause}
            environment = {**os.environ, channel.VARIABLE: json.dumps(address)}
            self._worker = worker = subprocess.Popen(self.command, env=environment)
            if self.stopped_by:
                self.pass_on(self.stopped_by)
            inboxes: dict[socket.socket, channel.Inbox] = {}
            before = time.monotonic()
            while True:
                gone = worker.poll() is not None
                # Once its line has ended, the worker is about to.
                wait_s = 0 if gone else channel.BEAT_S if inboxes or not life.greeted else 0.01
                ready = select.select([listener, *inboxes], [], [], wait_s)[0]
                if gone and not ready:
                    return worker.returncode
                for line in ready:
                    if line is listener:
                        with suppress(OSError):
                            line = lines.enter_context(listener.accept()[0])
                            line.settimeout(channel.PATIENCE_S)
                            inboxes[line] = channel.Inbox(line)
                        continue
                    for message in inboxes[line].read():
                        if message.get("token") == token:
                            self._hear(life, message, line)
                    if inboxes[line].ended:
                        del inboxes[line]
                # Time in which the guard did not run either, as in a suspend, proves nothing.
                now = time.monotonic()
                passed_s, before = min(now - before, 2 * channel.BEAT_S), now
                life.hang = life.hang or self._judge(life, passed_s)
                if life.hang:
                    worker.kill()
                    with suppress(subprocess.TimeoutExpired):
                        worker.wait(_SILENCE_LIMIT_S)
                    return 1

    def _hear(self, life: _Life, message: dict[str, Any], line: socket.socket) -> None:
        life.greeted, life.silent_s = True, 0.0
        if message.get("turns", life.turns) != life.turns:
            life.turns, life.still_s = message["turns"], 0.0
        self._files = message.get("files", self._files)
        if "wants_files" in message:
            channel.send(line, files=self._files)
        if "bench" in message:
            life.opened, life.safe, life.still_s = True, False, 0.0
            self._exposed = {"racks": [], **self._exposed, "bench": message["bench"]}
        if "rack" in message and self._exposed:
            self._exposed["racks"] = sorted({*self._exposed["racks"], message["rack"]})
        if "safe" in message and self._exposed:
            life.safe = True
            # A worker that gave up before taking a rack has not made it safe.
            self._exposed["racks"] = sorted({*self._exposed["racks"]} - {*message["safe"]})
            if not self._exposed["racks"] or life.turns:
                self._exposed = {}
        life.ended |= "ended" in message

    def _judge(self, life: _Life, passed_s: float) -> str:
        """Why the worker must be ended, if it must."""
        life.age_s += passed_s
        life.silent_s += passed_s
        life.still_s += passed_s
        self._stopping_s += passed_s if self.stopped_by else 0.0
        silence_s = min(_SILENCE_LIMIT_S, self.hang_limit_s) if life.opened else _START_LIMIT_S
        still_s = self.hang_limit_s * (1 if life.turns else _START_FACTOR)
        if self._stopping_s > channel.STOP_LIMIT_S:
            return f"the worker did not stop within {channel.STOP_LIMIT_S:g} s"
        if life.safe or life.ended:
            return ""
        if life.silent_s > silence_s:
            return f"the worker gave no sign of life for {silence_s:g} s"
        if life.opened and life.still_s > still_s:
            return f"the worker made no progress for {still_s:g} s"
        return ""

    def _rescue(self, cause: str, *, last: bool) -> None:
        """In a process of its own, so that a driver that hangs or crashes cannot take the guard."""
        if not self._exposed:
            return
        order = json.dumps({**self._exposed, "cause": cause, "last": last}).encode()
        try:
            done = subprocess.run(
                python_calling("bench.guard.rescue"),
                input=order,
                capture_output=True,
                timeout=_RESCUE_LIMIT_S,
                # Out of reach of Ctrl-C.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
            report = done.stdout.decode().splitlines()
            failure = done.stderr.decode(errors="replace").strip() if done.returncode else None
        except (OSError, subprocess.TimeoutExpired) as error:
            report, failure = [], type(error).__name__
        if failure is not None:
            report.append(f"NOT CONFIRMED SAFE: switching off failed: {failure[-200:]}")
        self._say("\n".join(report or ["guard: every source is off"]))

    def _say(self, message: str) -> None:
        """A console that blocks must not hold up the guard."""
        earlier = [speaker for speaker in self._speakers if speaker.is_alive()]

        def speak() -> None:
            for speaker in earlier[-1:]:
                speaker.join()
            with suppress(OSError):
                os.write(2, f"{message}\n".encode(errors="replace"))

        self._speakers = [*earlier, threading.Thread(target=speak, daemon=True)]
        self._speakers[-1].start()


def supervise(arguments: Sequence[str], folder: Path) -> int:
    guard = Guard([*python_calling("bench.cli"), *arguments], _hang_limit_s())
    for number in stop_signals():
        signal.signal(number, guard.pass_on)
    # Ctrl-Z would freeze the watch with the bias on. The worker inherits this.
    for name in ("SIGTSTP", "SIGTTIN", "SIGTTOU"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    with _only_guard_of(folder):
        return guard.run()


def _hang_limit_s() -> float:
    text = os.environ.get(HANG_VARIABLE, str(HANG_LIMIT_S))
    with suppress(ValueError):
        if 2 <= float(text) <= 3600:
            return float(text)
    raise BadInput(f'{HANG_VARIABLE} is "{text}"; give a number of seconds from 2 to 3600')


@contextmanager
def _only_guard_of(folder: Path) -> Iterator[None]:
    from filelock import FileLock, Timeout

    try:
        is_new = not folder.exists()
        folder.mkdir(parents=True, exist_ok=True)
        held = FileLock(folder / channel.GUARD_LOCK).acquire(timeout=0)
    except Timeout:
        raise RunFailed(f"{folder}: another capbench is running here; stop it first") from None
    except OSError as error:
        raise BadInput(f"{folder}: {error.strerror}; choose another folder for --data") from None
    with held:
        yield
    # A command that was refused leaves nothing behind.
    with suppress(OSError):
        if is_new and {p.name for p in folder.iterdir()} <= {
            channel.GUARD_LOCK,
            channel.WORKER_LOCK,
        }:
            for path in list(folder.iterdir()):
                path.unlink()
            folder.rmdir()
