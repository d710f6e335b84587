"""Reading a store, while its bench runs or afterwards."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any, Self, TypeVar

from sqlalchemy import URL, ColumnElement, Connection, Engine, Row, Select, Table, create_engine
from sqlalchemy.exc import DBAPIError

from bench.errors import BadInput, RunFailed
from bench.store import schema
from bench.store.tables import TABLE_OF

DATABASE = "capbench.sqlite"
F = TypeVar("F")


class Reader:
    def __init__(self, engine: Engine, where: str) -> None:
        self.where = where
        self._engine = engine
        try:
            with self.connect() as connection:
                if schema.revision_of(connection, where) is None:
                    raise BadInput(f"{where}: it holds no capbench data")
        except (BadInput, RunFailed):
            self.close()
            raise

    @classmethod
    def of_folder(cls, folder: Path) -> Self:
        path = folder / DATABASE
        if not path.is_file():
            raise BadInput(f"{folder}: there is no {DATABASE} here; give the --data of a run")
        return cls(create_engine(URL.create("sqlite", database=str(path))), str(path))

    @contextmanager
    def connect(self) -> Iterator[Connection]:
        """Keep it short: an open read stops SQLite from resetting its log."""
        try:
            with self._engine.connect() as connection:
                yield connection
        except DBAPIError as error:
            raise RunFailed(f"{self.where}: {error.orig}") from None

    def close(self) -> None:
        self._engine.dispose()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def in_cell(table: Table, campaign_id: str, cell: str, *more: ColumnElement[bool]) -> Select[Any]:
    """A cell's rows, oldest first."""
    mine = table.select().where(table.c.campaign_id == campaign_id, table.c.cell == cell, *more)
    return mine.order_by(table.c.id)


def newest(connection: Connection, table: Table, campaign_id: str, cell: str) -> Row[Any] | None:
    query = in_cell(table, campaign_id, cell).order_by(None).order_by(table.c.id.desc())
    return connection.execute(query.limit(1)).first()


def fact_of(kind: type[F], row: Row[Any]) -> F:
    values = row._mapping
    return kind(*(values[field.name] for field in fields(kind)))  # type: ignore[arg-type]


def facts_in_cell(
    connection: Connection, kind: type[F], campaign_id: str, cell: str, *more: ColumnElement[bool]
) -> list[F]:
    rows = connection.execute(in_cell(TABLE_OF[kind], campaign_id, cell, *more))
    return [fact_of(kind, row) for row in rows]
