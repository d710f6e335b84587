"""The worker's side: the heartbeat, and stopping when the guard is gone."""

import json
import os
import select
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from bench.errors import BadInput, RunFailed
from bench.guard import channel

if TYPE_CHECKING:
    from bench.station.open_bench import OpenBench

_ORDERLY = (BadInput, RunFailed, SystemExit, KeyboardInterrupt, typer.Exit, typer.Abort)
# An orphan that has not begun to stop by then is taken to hang.
_ORPHAN_PATIENCE_S = 30.0


class _Lifeline:
    def __init__(self, port: int, token: str, cause: str) -> None:
        self.cause = cause
        self.opened: OpenBench | None = None
        self._token = token
        self._sending = threading.Lock()
        try:
            self._line = socket.create_connection((channel.HOST, port), channel.PATIENCE_S)
            self.files = self._ask_for_files() if cause else None
        except OSError:
            raise RunFailed("the guard has gone; the same command carries on") from None
        threading.Thread(target=self._beat, name="heartbeat", daemon=True).start()

    def tell(self, **message: object) -> None:
        with self._sending:
            channel.send(self._line, token=self._token, **message)

    def report(self) -> None:
        opened = self.opened
        if opened and opened.reached_safe_state:
            self.tell(safe=[cell.rig.rack.name for cell in opened.station.cells])
        else:
            self.tell(turns=opened.station.scheduler.turns if opened else 0)

    def _ask_for_files(self) -> Any:
        self.tell(wants_files=True)
        inbox = channel.Inbox(self._line)
        while not inbox.ended:
            for message in inbox.read():
                return message["files"]
        raise ConnectionError

    def _beat(self) -> None:
        # The guard sends nothing unasked, so a line that can be read has ended.
        while True:
            self.report()
            if select.select([self._line], [], [], channel.BEAT_S)[0]:
                break
        if opened := self.opened:
            opened.stop_reason = "stopped because its guard was ended"
            opened.station.scheduler.wake_all()
            time.sleep(_ORPHAN_PATIENCE_S)
            opened.switch_off_if_hung()
            time.sleep(channel.STOP_LIMIT_S - _ORPHAN_PATIENCE_S)
        os._exit(1)


_lifeline: _Lifeline | None = None


def has_guard() -> bool:
    return channel.VARIABLE in os.environ


def keep_files(files: dict[str, Any]) -> None:
    if _lifeline:
        _lifeline.tell(files=files)


def kept_files() -> Any:
    """After a restart, what an earlier worker gave to `keep_files`; else None."""
    return _lifeline.files if _lifeline else None


@contextmanager
def working(folder: Path) -> Iterator[bool]:
    from filelock import FileLock, Timeout

    global _lifeline
    _lifeline = lifeline = _Lifeline(**json.loads(os.environ.pop(channel.VARIABLE)))
    try:
        try:
            # The worker of a guard that was killed may still be making the bench safe.
            lock = FileLock(folder / channel.WORKER_LOCK)
            held = lock.acquire(timeout=channel.STOP_LIMIT_S + 30)
        except Timeout:
            raise RunFailed(f"{folder}: an earlier capbench has not ended; end it first") from None
        with held:
            yield bool(lifeline.cause)
    except _ORDERLY:
        lifeline.tell(ended=True)
        raise
    lifeline.tell(ended=True)


@contextmanager
def reporting(opened: "OpenBench") -> Iterator[None]:
    """Tell the guard, if there is one, what to switch off and how the scheduler is doing."""
    from sequences.journal.facts import Event

    lifeline, station = _lifeline, opened.station
    if lifeline is None:
        yield
        return
    file, simulated = station.bench_file.file, sorted(station.hardware.simulated)
    # The text itself, since the file may have been edited by the time that it is needed.
    folder = str(station.store.folder)
    lifeline.tell(bench=[file.where, file.text, station.bench.name, simulated, folder])
    station.on_launch = lambda rack: lifeline.tell(rack=rack)
    lifeline.opened = opened
    if lifeline.cause:
        message = f"{lifeline.cause}; the guard has started it again"
        station.store.append([Event("guard", "alarm", message)])
    try:
        yield
    finally:
        lifeline.report()
