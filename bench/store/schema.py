"""The database's format version: bringing it up to date, and reading an older one.

A migration only adds tables, indexes and columns that allow NULL. So an older database can be
read as it is, with what it lacks taken as empty.
"""

import re
from pathlib import Path

from sqlalchemy import Connection, inspect, text

from bench.errors import BadInput
from bench.store.tables import metadata

MIGRATIONS = Path(__file__).with_name("migrations")
# A migration's file name starts with its revision, so opening a store need not load Alembic.
REVISIONS = sorted(path.name[:4] for path in (MIGRATIONS / "versions").glob("[0-9]*.py"))


def revision_of(connection: Connection, where: str) -> str | None:
    """None for an empty database. One from a newer capbench, or another program, is refused."""
    names = set(inspect(connection).get_table_names())
    # A server's database may hold other people's tables beside ours.
    if connection.dialect.name != "sqlite":
        names &= {"alembic_version", *metadata.tables}
    if not names:
        return None
    revision: str | None = None
    if {"alembic_version", "runs", "readings"} <= names:
        revision = connection.scalar(text("SELECT version_num FROM alembic_version"))
    if revision is None or not re.fullmatch(r"\d{4}", revision):
        raise BadInput(
            f"{where}: this database belongs to another program. Nothing was changed; "
            "give capbench one of its own"
        )
    if revision not in REVISIONS:
        raise BadInput(
            f"{where}: its format {revision} is from a newer capbench, and this one reads up to "
            f"{REVISIONS[-1]}. Nothing was changed; upgrade capbench to open it"
        )
    return revision


def upgrade(connection: Connection) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    command.upgrade(config, "head")


def stand_ins(connection: Connection) -> str:
    """Common table expressions that give an older database's tables today's columns."""
    inspector, dialect = inspect(connection), connection.dialect
    quote, names = dialect.identifier_preparer.quote, inspector.get_table_names()
    expressions = []
    for name, table in metadata.tables.items():
        present = {c["name"] for c in inspector.get_columns(name)} if name in names else set()
        if present.issuperset(table.columns.keys()):
            continue
        columns = ", ".join(
            quote(column.name)
            if column.name in present
            else f"CAST(NULL AS {column.type.compile(dialect)}) AS {quote(column.name)}"
            for column in table.columns
        )
        home = quote(inspector.default_schema_name or "main")
        rows = f"FROM {home}.{quote(name)}" if present else "WHERE 1 = 0"
        expressions.append(f"{quote(name)} AS NOT MATERIALIZED (SELECT {columns} {rows})")
    return ", ".join(expressions)


def with_stand_ins(statement: str, expressions: str) -> str:
    if own := re.match(r"WITH (?:RECURSIVE )?", statement):
        return f"{own[0]}{expressions}, {statement[own.end() :]}"
    return f"WITH {expressions} {statement}" if statement.startswith("SELECT") else statement
