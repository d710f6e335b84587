"""The one writer of a bench's SQLite file."""

import sqlite3
import threading
import uuid
from collections.abc import Callable, Iterable
from dataclasses import fields
from functools import cache
from operator import attrgetter
from pathlib import Path
from typing import Any, Self, cast

from filelock import FileLock, Timeout
from sqlalchemy import URL, create_engine
from sqlalchemy.dialects import sqlite
from sqlalchemy.exc import DBAPIError
from sqlalchemy.pool import StaticPool

from bench import __version__
from bench.errors import BadInput, RunFailed
from bench.store import schema
from bench.store.facts import Run
from bench.store.reader import DATABASE, Reader
from bench.store.tables import TABLE_OF
from drivers.roles import Clock
from sequences.facts import Fact

# Short, because the safety watch waits meanwhile.
_BUSY_S = 1.0
_WAL_LIMIT_BYTES = 16 * 2**20


def lock_folder(folder: Path) -> FileLock:
    """One process to a data folder. The system frees the lock if that process dies."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / "capbench.lock", thread_local=False)
        lock.acquire(timeout=0)
    except Timeout:
        raise RunFailed(f"{folder}: another capbench is running here; stop it first") from None
    except OSError as error:
        raise BadInput(f"{folder}: {error.strerror}; choose another folder for --data") from None
    return lock


class Store:
    """Threads may share it. The caller holds the folder's lock."""

    def __init__(self, folder: Path, bench: str, clock: Clock) -> None:
        self.folder = folder
        self.run_id = uuid.uuid4().hex[:16]
        self.clock = clock
        self._lock = threading.Lock()
        self._backlog: list[tuple[str, tuple[object, ...]]] = []
        self._failure: str | None = None
        path = folder / DATABASE
        self._engine = create_engine(
            URL.create("sqlite", database=str(path)),
            poolclass=StaticPool,
            connect_args={"timeout": _BUSY_S, "check_same_thread": False, "isolation_level": None},
        )
        try:
            self._db = self._open(path)
        except DBAPIError as error:
            self._engine.dispose()
            raise RunFailed(f"{path}: {error.orig}") from None
        except BadInput:
            self._engine.dispose()
            raise
        self.reader = Reader.of_folder(folder)
        self.append([Run(bench, __version__, sqlite3.sqlite_version)])

    def append(self, facts: Iterable[Any], campaign_id: str = "", cell: str = "") -> None:
        """Commit these together. If that fails they are kept, in order, for the next try."""
        now = self.clock.now()
        self.append_placed(campaign_id, ((cell, now, fact) for fact in facts))

    def append_placed(self, campaign_id: str, facts: Iterable[tuple[str, float, Any]]) -> None:
        """The same, for facts that each have their own cell and time."""
        rows = []
        for cell, time_utc, fact in facts:
            kind: type = type(fact)
            statement, values = _insert_for(kind)
            rows.append((statement, (self.run_id, campaign_id, cell, time_utc, *values(fact))))
        with self._lock:
            self._backlog += rows
            if self._failure is None:
                self._flush()

    def failure(self) -> str | None:
        """Try again to commit what was kept; say why, if something is still not on disk."""
        if self._failure is not None:
            with self._lock:
                self._flush()
        return self._failure

    def close(self) -> None:
        self.failure()
        self.reader.close()
        self._engine.dispose()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _open(self, path: Path) -> sqlite3.Connection:
        with self._engine.connect() as connection:
            revision = schema.revision_of(connection, str(path))
            for pragma in ("journal_mode=WAL", "synchronous=FULL"):
                connection.exec_driver_sql(f"PRAGMA {pragma}")
            connection.exec_driver_sql(f"PRAGMA journal_size_limit={_WAL_LIMIT_BYTES}")
            if revision != schema.REVISIONS[-1]:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
                schema.upgrade(connection)
                connection.commit()
            return cast(sqlite3.Connection, connection.connection.driver_connection)

    def _flush(self) -> None:
        if not self._backlog:
            return
        try:
            # IMMEDIATE, because a transaction that began by reading cannot wait to write.
            self._db.execute("BEGIN IMMEDIATE")
            for statement, row in self._backlog:
                self._db.execute(statement, row)
            self._db.execute("COMMIT")
        except sqlite3.OperationalError as error:
            self._failure = str(error)
        else:
            self._backlog.clear()
            self._failure = None
        finally:
            if self._db.in_transaction:
                self._db.rollback()


class CellJournal:
    """The store as one cell sees it."""

    def __init__(self, store: Store, campaign_id: str, cell: str) -> None:
        self._store = store
        self._place = (campaign_id, cell)

    def append(self, *facts: Fact) -> None:
        self._store.append(facts, *self._place)

    def failure(self) -> str | None:
        return self._store.failure()


@cache
def _insert_for(kind: type) -> tuple[str, Callable[[Any], tuple[object, ...]]]:
    """Compiled once and run on the driver's own connection: this is the hottest path."""
    table = TABLE_OF[kind]
    columns = [column.name for column in table.columns if column.name != "id"]
    statement = table.insert().compile(dialect=sqlite.dialect(), column_keys=columns)
    return str(statement), attrgetter(*(field.name for field in fields(kind)))
