"""Every format that was ever released still opens, and no other does."""

import gzip
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import func, select

from bench.errors import BadInput
from bench.results.summary import all_summaries
from bench.store import schema, tables
from bench.store.address import Address
from bench.store.backups import backups_in
from bench.store.mirror import Mirror
from bench.store.reader import DATABASE, Reader
from tests.store.helpers import contents, open_store, readings, sql, values
from tests.store.make_fixture import FORMATS


def differences(connection):
    return compare_metadata(MigrationContext.configure(connection), tables.metadata)


def test_the_migrations_make_the_tables_in_sqlite(store):
    with store.reader.connect() as connection:
        assert differences(connection) == []


def test_the_migrations_make_the_tables_in_postgresql(url):
    engine = Address.parse(url).engine()
    with engine.begin() as connection:
        schema.upgrade(connection)
        assert differences(connection) == []
    engine.dispose()


@pytest.mark.parametrize("revision", schema.REVISIONS)
def test_a_database_of_each_format_opens_whole(tmp_path, revision):
    """`python -m tests.store.make_fixture` writes the fixture of a new format."""
    path = tmp_path / DATABASE
    path.write_bytes(gzip.decompress((FORMATS / f"{revision}.sqlite.gz").read_bytes()))
    names = [n for (n,) in sql(path, "SELECT name FROM sqlite_master WHERE type = 'table'")]
    written = {
        name: ([column[1] for column in sql(path, f"PRAGMA table_info({name})")], rows)
        for name in names
        if name != "alembic_version" and (rows := sql(path, f"SELECT * FROM {name} ORDER BY id"))
    }
    assert len(written) == len(names) - 1

    def assert_whole(reader):
        with reader.connect() as connection:
            for name, (columns, rows) in written.items():
                table = tables.metadata.tables[name]
                found = connection.execute(table.select().order_by(table.c.id).limit(len(rows)))
                assert [tuple(row._mapping[c] for c in columns) for row in found] == rows
            (summary,) = all_summaries(connection)
        assert (summary["state"], summary["verdict"]) == ("completed", "pass")
        assert summary["stress_hours"] == pytest.approx(12, abs=0.01)

    with Reader.of_folder(tmp_path) as reader:
        assert reader.revision == revision
        assert_whole(reader)
    with open_store(tmp_path) as store, store.reader.connect() as connection:
        assert differences(connection) == []
        assert_whole(store.reader)


def test_a_migration_backs_up_first(tmp_path, next_format):
    old = schema.REVISIONS[-1]
    with open_store(tmp_path) as store:
        store.append(readings([1]))
    next_format()
    open_store(tmp_path).close()
    open_store(tmp_path).close()
    (backup,) = backups_in(tmp_path / "backups")
    assert (backup.kind, values(backup.path)) == (f"format-{old}", [1])
    assert sql(backup.path, "SELECT * FROM alembic_version") == [(old,)]
    assert sql(tmp_path, "SELECT value, scratch FROM readings") == [(1, None)]


def test_a_migration_that_fails_leaves_the_old_format(tmp_path, next_format):
    open_store(tmp_path).close()
    before = sql(tmp_path, "SELECT * FROM sqlite_master, alembic_version")
    next_format("raise KeyboardInterrupt")
    with pytest.raises(KeyboardInterrupt):
        open_store(tmp_path)
    assert sql(tmp_path, "SELECT * FROM sqlite_master, alembic_version") == before


def assert_reads_as_empty(reader):
    found = contents(reader)
    assert found["bursts"] == []
    with reader.connect() as connection:
        mine = tables.readings.select().where(tables.readings.c.value == 1).cte()
        assert connection.execute(select(mine.c.value, mine.c.note)).all() == [(1, None)]
        assert connection.scalar(select(func.count()).select_from(tables.bursts)) == 0


def test_an_older_format_is_read_as_it_is(tmp_path, next_format):
    with open_store(tmp_path) as store:
        store.append(readings([1], note="dropped"))
    sql(tmp_path, "DROP TABLE bursts")
    sql(tmp_path, "ALTER TABLE readings DROP COLUMN note")
    before = (tmp_path / DATABASE).read_bytes()
    next_format()
    with Reader.of_folder(tmp_path) as reader:
        assert_reads_as_empty(reader)
    assert (tmp_path / DATABASE).read_bytes() == before


def test_an_older_mirror_is_read_as_it_is(store, cluster, url, next_format):
    store.append(readings([1], note="dropped"))
    with closing(Mirror(store.reader, Address.parse(url))) as mirror:
        mirror.catch_up()
    cluster.sql(url, "DROP TABLE bursts; ALTER TABLE readings DROP COLUMN note")
    next_format()
    with Reader.of_url(url) as reader:
        assert_reads_as_empty(reader)


def test_a_bench_upgrades_an_older_mirror(store, cluster, url, next_format):
    for number in (1, 2):
        store.append(readings([number]))
        with closing(Mirror(store.reader, Address.parse(url))) as mirror:
            mirror.catch_up()
        if number == 1:
            next_format()
    assert cluster.sql(url, "SELECT value, scratch FROM readings") == [(1, None), (2, None)]


@pytest.mark.parametrize("open_it", [open_store, Reader.of_folder])
@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("UPDATE alembic_version SET version_num = '9999'", "from a newer capbench"),
        ("UPDATE alembic_version SET version_num = 'ae1027a6acf'", "another program"),
        ("DROP TABLE alembic_version", "another program"),
    ],
)
def test_a_newer_or_foreign_database_is_refused_untouched(tmp_path, open_it, change, words):
    open_store(tmp_path).close()
    sql(tmp_path, change)
    before = (tmp_path / DATABASE).read_bytes()
    with pytest.raises(BadInput, match=words):
        open_it(tmp_path)
    assert (tmp_path / DATABASE).read_bytes() == before
