import sqlite3
from contextlib import closing

from bench.store.reader import DATABASE
from bench.store.tables import metadata
from bench.store.writer import Store
from sequences.journal.facts import Reading

START_UTC = 1.8e9
SCRATCH_MIGRATION = """
import sqlalchemy as sa
from alembic import op

revision = "9000"
down_revision = "{previous}"


def upgrade():
    op.add_column("readings", sa.Column("scratch", sa.Text))
    {last_line}
"""


class SetClock:
    def __init__(self):
        self.seconds = START_UTC

    def now(self):
        return self.seconds

    monotonic = now


def open_store(folder, bench="north"):
    folder.mkdir(exist_ok=True)
    return Store(folder, bench, SetClock())


def readings(numbers, **more):
    return [
        Reading("A1", 0, "lcr", 0.0, "capacitance_f", float(n), "ok", "lcr", "setup", **more)
        for n in numbers
    ]


def sql(place, statement):
    with closing(sqlite3.connect(place / DATABASE if place.is_dir() else place)) as db, db:
        return db.execute(statement).fetchall()


def values(place):
    return [value for (value,) in sql(place, "SELECT value FROM readings ORDER BY id")]


def events(place):
    return sql(place, "SELECT kind, severity, message FROM events ORDER BY id")


def contents(reader):
    with reader.connect() as connection:
        return {
            name: sorted(map(tuple, connection.execute(table.select())), key=lambda row: row[:2])
            for name, table in metadata.tables.items()
        }


def spoil_a_middle_page(path):
    """A leaf of `readings` that is at neither end of the table."""
    data = bytearray(path.read_bytes())
    leaves = [at for at in range(4096, len(data), 4096) if b"capacitance_f" in data[at : at + 4096]]
    at = leaves[len(leaves) // 2]
    data[at : at + 4096] = b"\xff" * 4096
    path.write_bytes(data)
