"""Looking after a running bench's data, on threads that the bench never waits for."""

import logging
import sqlite3
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from bench.errors import BadInput, RunFailed
from bench.store.address import Address
from bench.store.backups import SCHEDULED, back_up, backups_in, first_run, prune
from bench.store.integrity import find_damage, unfit_place
from bench.store.reader import DATABASE, Reader
from bench.store.settings import BackupSettings, mirror_address
from bench.store.writer import Store
from sequences.journal.facts import Event, Severity

if TYPE_CHECKING:
    from bench.store.mirror import Mirror

# The first look also waits this long, so that a resume has the disk to itself.
_LOOK_EVERY_S = 20.0
_FIRST_BACKUP_S = _BACKUP_RETRY_S = 3600.0
_LONG_LOG_BYTES = 256 * 2**20
_COPY_EVERY_S = 2.0
_MIRROR_RETRY_S = (1.0, 2.0, 5.0, 10.0, 30.0)
_LAST_COPY_S = 2.0
_log = logging.getLogger(__name__)


@contextmanager
def keeping_data(
    store: Store, backup: BackupSettings, mirror: str | None, *, virtual: bool
) -> Iterator[None]:
    """A rehearsal in virtual time is neither backed up nor mirrored."""
    if virtual:
        yield
        return
    stop = threading.Event()
    keeper = Keeper(store, backup, stop.is_set)
    threading.Thread(target=keeper.run, args=[stop], name="data upkeep", daemon=True).start()
    copier = None
    try:
        copier = Copier(store, mirror_address(mirror)) if mirror else None
    except BadInput as error:
        store.append([Event("mirror", "warning", f"nothing is mirrored: {error}")])
    try:
        yield
    finally:
        stop.set()
        if copier:
            copier.finish()


class _Notices:
    """Each trouble is recorded when it begins, not at every look."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._standing: set[str] = set()

    def tell(self, kind: str, severity: Severity, message: str) -> None:
        if kind not in self._standing:
            self._standing.add(kind)
            self._store.append([Event(kind, severity, message)])

    def over(self, kind: str, message: str) -> None:
        if kind in self._standing:
            self._standing.remove(kind)
            self._store.append([Event(kind, "info", message)])


class Keeper:
    """The full integrity check, the watch on the log, and the scheduled backups."""

    def __init__(
        self, store: Store, settings: BackupSettings, cancelled: Callable[[], bool]
    ) -> None:
        self._store = store
        self._settings = settings
        self._cancelled = cancelled
        self._path = store.folder / DATABASE
        self._notices = _Notices(store)
        self._checked = False
        self._retry_at = store.clock.monotonic()

    def run(self, stop: threading.Event) -> None:
        if warning := unfit_place(self._store.folder):
            self._notices.tell("network-drive", "warning", warning)
            _log.warning("warning: %s", warning)
        while not stop.wait(_LOOK_EVERY_S):
            self.look()

    def look(self) -> None:
        with suppress(OSError):
            self._watch_log()
        with suppress(sqlite3.OperationalError):
            self._check_once()
        if self._settings.enabled and self._store.clock.monotonic() >= self._retry_at:
            try:
                self._back_up_if_due()
            except (BadInput, RunFailed, OSError) as error:
                self._retry_at = self._store.clock.monotonic() + _BACKUP_RETRY_S
                if not self._cancelled():
                    self._notices.tell("backup", "warning", f"the backup failed: {error}")

    def _watch_log(self) -> None:
        log = Path(f"{self._path}-wal")
        if log.stat().st_size > _LONG_LOG_BYTES:
            message = f"{log} keeps growing; close the program that has the database open"
            self._notices.tell("database-log", "warning", message)
        else:
            self._notices.over("database-log", "the database's log is short again")

    def _check_once(self) -> None:
        if self._checked:
            return
        finding, self._checked = find_damage(self._path, self._cancelled), True
        if finding:
            message = f"{self._path} is damaged ({finding}); stop, and run capbench restore"
            self._notices.tell("integrity", "alarm", message)
            # The damaged file may not take the event.
            _log.error("%s", message)

    def _back_up_if_due(self) -> None:
        settings, now = self._settings, self._store.clock.now()
        folder, first = settings.folder_for(self._store.folder), first_run(self._path)
        every_s = settings.every_h * 3600
        taken = [
            backup.time_utc
            for backup in backups_in(folder)
            if (backup.origin, backup.kind) == (first.origin, SCHEDULED)
        ]
        # By distance, so that a clock that is set back cannot put the backups off.
        young = abs(now - first.time_utc) < min(every_s, _FIRST_BACKUP_S)
        if young or any(abs(now - time_utc) < every_s for time_utc in taken):
            return
        made = back_up(self._path, folder, SCHEDULED, now, self._cancelled)
        prune(made, first.origin, settings.keep)
        self._notices.over("backup", "backups work again")


class Copier:
    """Keeps the mirror up to date from its own thread."""

    def __init__(self, store: Store, address: Address) -> None:
        self._store = store
        self._address = address
        self._notices = _Notices(store)
        self._mirror: Mirror | None = None
        self._finishing, self._abandoned = threading.Event(), threading.Event()
        self._complete = False
        self.thread = threading.Thread(target=self._run, name="mirror", daemon=True)
        self.thread.start()

    def finish(self) -> None:
        """A mirror that is connected gets a moment for the last facts; any other gets none."""
        self._finishing.set()
        if self._mirror and self._mirror.connected:
            self.thread.join(_LAST_COPY_S)
        self._abandoned.set()
        if not self._complete:
            _log.warning(
                "warning: %s is behind; the next start or capbench mirror catches up",
                self._address.where,
            )

    def _run(self) -> None:
        from bench.store.mirror import Mirror

        with suppress(BadInput, RunFailed), Reader.of_folder(self._store.folder) as reader:
            self._mirror = Mirror(reader, self._address)
            try:
                self._keep_up(self._mirror)
            finally:
                self._mirror.close()

    def _keep_up(self, mirror: "Mirror") -> None:
        failures, last = 0, False
        while not (last or self._abandoned.is_set()):
            last = self._finishing.is_set()
            try:
                mirror.catch_up(self._abandoned.is_set)
            except Exception as error:  # Whatever it was, the copying must not end unnoticed.
                if self._finishing.is_set():
                    return
                message = f"the mirror is behind, and will catch up: {error}"
                self._notices.tell("mirror", "warning", message)
                wait_s = _MIRROR_RETRY_S[min(failures, len(_MIRROR_RETRY_S) - 1)]
                failures += 1
            else:
                failures, wait_s, self._complete = 0, _COPY_EVERY_S, last
                self._notices.over("mirror", "the mirror has caught up")
            self._finishing.wait(wait_s)
