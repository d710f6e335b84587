"""Putting a backup in place of a data folder's database, which is kept."""

import tempfile
from contextlib import suppress
from pathlib import Path

from bench.errors import BadInput, RunFailed
from bench.store.backlog import RESERVE
from bench.store.backups import backups_in, copy_database, first_run, stamp
from bench.store.reader import DATABASE, Reader
from bench.store.writer import Store, lock_folder
from drivers.roles import Clock
from sequences.journal.facts import Event

_LIVE_FILES = (DATABASE, f"{DATABASE}-wal", f"{DATABASE}-shm", f"{DATABASE}-journal", RESERVE)


def newest_backup(data: Path, folder: Path) -> Path:
    backups = backups_in(folder)
    with suppress(BadInput, RunFailed):
        origin = first_run(data / DATABASE).origin
        backups = [backup for backup in backups if backup.origin == origin]
    if not backups:
        raise BadInput(f"{folder}: it holds no backup of {data}; name the backup's file")
    if len({backup.origin for backup in backups}) > 1:
        raise BadInput(f"{folder}: it holds backups of several data folders; name the file")
    return backups[-1].path


def restore(backup: Path, data: Path, clock: Clock) -> Path | None:
    """Returns the folder that now holds what was replaced, if there was anything."""
    if not backup.is_file():
        raise BadInput(f"{backup}: there is no such file; give a backup's path")
    if backup.resolve() == (data / DATABASE).resolve():
        raise BadInput(f"{backup}: this is the database itself; give a backup of it")
    Reader.of_folder(backup).close()
    lock = lock_folder(data)
    checked = data / f"{DATABASE}.restored"
    try:
        copy_database(backup, checked)
        replaced = _swap_in(checked, data, clock.now())
        with Store(data, first_run(data / DATABASE).bench, clock) as store:
            message = f"the database was restored from {backup.name}"
            store.append([Event("restored", "warning", message)])
    finally:
        checked.unlink(missing_ok=True)
        lock.release()
    return replaced


def _swap_in(checked: Path, data: Path, now_utc: float) -> Path | None:
    present = [name for name in _LIVE_FILES if (data / name).exists()]
    kept, moved = data, []
    try:
        if present:
            kept = Path(tempfile.mkdtemp(prefix=f"replaced-{stamp(now_utc)}-", dir=data))
        for name in present:
            (data / name).rename(kept / name)
            moved.append(name)
        checked.rename(data / DATABASE)
    except OSError as error:
        for name in moved:
            (kept / name).rename(data / name)
        raise RunFailed(
            f"{data}: {error.strerror}. Nothing was changed; close whatever has the database open"
        ) from None
    return kept if present else None
