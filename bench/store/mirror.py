"""Copying a bench's facts into the lab's PostgreSQL database.

Facts are only appended, so the mirror always holds the beginning of each table, and where it
ends is asked of the mirror itself. Each copy is one transaction that reaches one moment of the
bench: a reader sees all of it or none.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, cast

import psycopg
from sqlalchemy import BigInteger, Connection, Table, func, select, text
from sqlalchemy.exc import SQLAlchemyError

from bench.errors import RunFailed
from bench.store import mirror_schema
from bench.store.address import Address, first_line
from bench.store.reader import Reader
from bench.store.tables import metadata, runs

_ROWS_AT_ONCE = 2000
# The server must notice a bench that has vanished, or its lock would keep the next one out.
_SESSION = (
    "SET tcp_keepalives_idle = 20; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 4"
)
_LOCK_WAIT = "3s"


class Mirror:
    """For one thread. After a failure, the next `catch_up` connects again."""

    def __init__(self, reader: Reader, address: Address) -> None:
        self.where = address.where
        self.connected = False
        self.superseded = 0
        """Facts that the mirror had and the bench no longer has, after a restore."""
        self._reader = reader
        self._engine = address.engine()
        self._connection: Connection | None = None
        self._origin = ""
        self._copied: dict[str, int] = {}

    def catch_up(self, cancelled: Callable[[], bool] = lambda: False) -> int:
        """Returns how many facts were copied."""
        with self._closing_on_failure():
            known = self._connection is not None
            connection = self._connection or self._connect()
            with connection.begin():
                ends = self._local_ends()
                copied, superseded = (self._copied, 0) if known else self._compare(connection)
                count = sum(
                    self._copy(connection, table, copied[name], ends[name], cancelled)
                    for name, table in metadata.tables.items()
                    if ends[name] > copied[name]
                )
                self._sign(connection, copied[runs.name], ends[runs.name])
            self._copied = {name: max(end, copied[name]) for name, end in ends.items()}
            self.superseded += superseded
        return count

    def close(self) -> None:
        connection, self._connection, self.connected = self._connection, None, False
        with suppress(SQLAlchemyError):
            if connection is not None:
                connection.invalidate()
                connection.close()
        self._engine.dispose()

    @contextmanager
    def _closing_on_failure(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            self.close()
            if isinstance(error, SQLAlchemyError | psycopg.Error):
                raise RunFailed(f"{self.where}: {first_line(error)}") from None
            raise

    def _connect(self) -> Connection:
        with self._reader.connect() as local:
            self._origin = local.scalar(select(runs.c.run_id).order_by(runs.c.id).limit(1)) or ""
        connection = self._connection = self._engine.connect()
        self.connected = True
        mirror_schema.prepare(connection, self.where)
        with connection.begin():
            connection.exec_driver_sql(f"{_SESSION}; SET LOCAL lock_timeout = '{_LOCK_WAIT}'")
            lock = text("SELECT pg_advisory_lock(hashtextextended(:origin, 0))")
            try:
                connection.execute(lock, {"origin": self._origin})
            except SQLAlchemyError as error:
                if not isinstance(getattr(error, "orig", None), psycopg.errors.LockNotAvailable):
                    raise
                raise RunFailed(
                    f"{self.where}: this data folder, or a copy of it, is being mirrored already"
                ) from None
        return connection

    def _local_ends(self) -> dict[str, int]:
        """One statement, and so one moment."""
        ends = [select(func.max(t.c.id)).scalar_subquery() for t in metadata.tables.values()]
        with self._reader.connect() as local:
            row = local.execute(select(*ends)).one()
        return {name: end or 0 for name, end in zip(metadata.tables, row, strict=True)}

    def _compare(self, connection: Connection) -> tuple[dict[str, int], int]:
        """Where each table ends in the mirror, once what a restore has undone is set aside."""
        copied, superseded = dict.fromkeys(metadata.tables, 0), 0
        for name, table in metadata.tables.items():
            ends = text(
                f'SELECT run_id, (SELECT max(id) FROM "{name}" f WHERE f.run_id = m.run_id) '
                "FROM mirrored_runs m WHERE origin = :origin"
            )
            for run_id, end in connection.execute(ends, {"origin": self._origin}).all():
                if end is None:
                    continue
                mine = select(table.c.id).where(table.c.run_id == run_id, table.c.id <= end)
                with self._reader.connect() as local:
                    shared = local.scalar(mine.order_by(table.c.id.desc()).limit(1)) or 0
                copied[name] = max(copied[name], shared)
                if shared < end:
                    superseded += _set_aside(connection, name, run_id, shared)
        return copied, superseded

    def _copy(
        self,
        connection: Connection,
        table: Table,
        after: int,
        end: int,
        cancelled: Callable[[], bool],
    ) -> int:
        names = ", ".join(f'"{column.name}"' for column in table.columns)
        query = f'SELECT {names} FROM "{table.name}" WHERE id > ? AND id <= ? ORDER BY id LIMIT ?'
        whole = [isinstance(column.type, BigInteger) for column in table.columns]
        driver = cast(psycopg.Connection[Any], connection.connection.driver_connection)
        count = 0
        with (
            driver.cursor() as cursor,
            cursor.copy(f'COPY "{table.name}" ({names}) FROM STDIN') as copy,
        ):
            while after < end:
                if cancelled():
                    raise RunFailed(f"{self.where}: the copy was stopped")
                # Short reads, so that a slow server never holds the bench's log open.
                with self._reader.connect() as local:
                    rows = local.exec_driver_sql(query, (after, end, _ROWS_AT_ONCE)).all()
                for row in rows:
                    copy.write_row(_acceptable(row, whole))
                after, count = rows[-1].id, count + len(rows)
        return count

    def _sign(self, connection: Connection, after: int, end: int) -> None:
        """Say whose the new runs are, and that the bench is alive."""
        query = select(runs.c.run_id).where(runs.c.id >= after, runs.c.id <= end)
        with self._reader.connect() as local:
            run_ids = list(local.scalars(query))
        connection.execute(
            text(
                "INSERT INTO mirrored_runs SELECT unnest(CAST(:runs AS text[])), :origin, now() "
                "ON CONFLICT (run_id) DO UPDATE SET last_contact = now()"
            ),
            {"runs": run_ids, "origin": self._origin},
        )


def _set_aside(connection: Connection, table: str, run_id: str, after: int) -> int:
    move = text(
        f'WITH gone AS (DELETE FROM "{table}" WHERE run_id = :run AND id > :after RETURNING *) '
        "INSERT INTO superseded (table_name, fact) SELECT :name, to_jsonb(gone) FROM gone"
    )
    return connection.execute(move, {"run": run_id, "after": after, "name": table}).rowcount


def _acceptable(row: Sequence[Any], whole: Sequence[bool]) -> list[Any]:
    """SQLite keeps a NUL in text and a fraction in a whole number. PostgreSQL refuses both."""
    return [
        value.replace("\0", "\ufffd")
        if type(value) is str
        else round(value)
        if is_whole and type(value) is float
        else value
        for value, is_whole in zip(row, whole, strict=True)
    ]
