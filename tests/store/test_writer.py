"""The store under a locked file, a full disk, odd values and other threads."""

import math
import sqlite3
import threading
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
from sqlalchemy import text

from bench.errors import RunFailed
from bench.store import backlog, integrity, writer
from bench.store.reader import DATABASE
from sequences.journal.facts import Event, StateChange
from tests.store.helpers import events, open_store, readings, sql, values


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(writer, "_BUSY_S", 0.01)


@contextmanager
def locked(store):
    with closing(sqlite3.connect(store.folder / DATABASE, isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        yield "database is locked"


@contextmanager
def full(store):
    store._db.execute("PRAGMA max_page_count=1")
    yield "database or disk is full"
    store._db.execute("PRAGMA max_page_count=1000000")


@pytest.mark.parametrize("outage", [locked, full])
def test_row_20_a_reading_is_kept_until_it_commits(store, outage):
    store.append(readings([0]))
    with outage(store) as reason:
        store.append(readings(range(1, 500)))
        store.append(readings([500]))
        assert store.failure() == store.failure() == reason
        assert values(store.folder) == [0]
    assert store.failure() is None
    store.append(readings([501]))
    assert values(store.folder) == list(range(502))


def test_row_20_a_write_begins_as_a_writer_and_is_short(store):
    statements = []
    store._db.set_trace_callback(statements.append)
    store.append(readings([1]))
    assert [each.split(" INTO")[0] for each in statements] == [
        "BEGIN IMMEDIATE",
        "INSERT",
        "COMMIT",
    ]


def test_row_20_only_the_first_try_waits_for_a_lock(store):
    with locked(store):
        store.append(readings([1]))
        assert store._db.execute("PRAGMA busy_timeout").fetchone() == (0,)
    assert store.failure() is None
    assert store._db.execute("PRAGMA busy_timeout").fetchone() == (10,)


@pytest.mark.parametrize(
    ("folder", "warning"),
    [
        ("/mnt/lab share/run", "network drive"),
        ("/mnt/lab share/local/run", None),
        ("/srv/OneDrive - Firm/run", "cloud"),
        ("/srv/run", None),
    ],
)
@pytest.mark.skipif(not Path("/proc").is_dir(), reason="the table of mounts is Linux's")
def test_row_21_a_shared_drive_is_warned_of(tmp_path, monkeypatch, folder, warning):
    mounts = tmp_path / "mounts"
    mounts.write_text(
        "/dev/sda1 / ext4 rw 0 0\n//nas/lab /mnt/lab\\040share cifs rw 0 0\n"
        "/dev/sdb1 /mnt/lab\\040share/local ext4 rw 0 0\n"
    )
    monkeypatch.setattr(integrity, "_MOUNTS", mounts)
    found = integrity.unfit_place(Path(folder))
    assert warning in found if warning else found is None


def test_row_22_the_log_stays_short_and_shrinks_after_an_open_reader(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "_WAL_LIMIT_BYTES", limit := 2**18)
    with open_store(tmp_path) as store:
        store._db.execute("PRAGMA wal_autocheckpoint=20")

        def log_bytes_after_commits():
            for number in range(100):
                store.append(readings([number]))
                with store.reader.connect() as connection:
                    connection.execute(text("SELECT * FROM readings")).first()
            return (tmp_path / f"{DATABASE}-wal").stat().st_size

        assert log_bytes_after_commits() <= limit
        with closing(sqlite3.connect(tmp_path / DATABASE)) as other:
            other.execute("BEGIN")
            other.execute("SELECT * FROM readings").fetchone()
            assert log_bytes_after_commits() > 3 * limit
        assert log_bytes_after_commits() <= limit


def test_row_23_only_one_connection_writes_and_the_version_is_logged(store):
    with pytest.raises(RunFailed, match="readonly"), store.reader.connect() as connection:
        connection.execute(text("DELETE FROM runs"))
    assert sql(store.folder, "SELECT sqlite_version FROM runs") == [(sqlite3.sqlite_version,)]
    assert store._db.execute("PRAGMA synchronous").fetchone() == (2,)


def test_a_long_outage_thins_the_log_but_keeps_every_reading(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "_MOST_KEPT_ROWS", 200)
    with open_store(tmp_path) as store:
        with locked(store):
            for number in range(5000):
                store.append([StateChange("waiting", str(number))], "campaign", "main")
                store.append(readings([number] if number % 100 == 0 else []))
                assert len(store._backlog) <= 201
        assert store.failure() is None
    assert values(tmp_path) == list(range(0, 5000, 100))
    kept = [int(detail) for (detail,) in sql(tmp_path, "SELECT detail FROM states ORDER BY id")]
    assert kept == sorted(kept)
    assert kept[-1] == 4999
    assert events(tmp_path)[0][2].startswith(f"{5000 - len(kept)} routine log entries")


def test_what_is_left_at_the_end_is_stored_once_at_the_next_start(tmp_path):
    store, reserve = open_store(tmp_path), tmp_path / backlog.RESERVE
    room = reserve.stat().st_size
    with locked(store):
        store.append(readings([1, math.inf], note="Ω\0"))
        store.close()
    assert values(tmp_path) == []
    assert reserve.stat().st_size == room, "it needed no new room on the disk"
    saved = reserve.read_bytes()
    for number in (2, 3):
        # The second time, as if the power had failed before the reserve was cleared.
        reserve.write_bytes(saved)
        with open_store(tmp_path) as store:
            store.append(readings([number]))
    assert values(tmp_path) == [1, math.inf, 2, 3]


def test_a_reserve_that_cannot_grow_still_takes_every_reading(tmp_path, monkeypatch):
    store, overwrite = open_store(tmp_path), backlog.Reserve._overwrite

    def within_its_room(reserve, data):
        if len(data) > 5000:
            raise OSError("No space left on device")
        overwrite(reserve, data)

    monkeypatch.setattr(backlog.Reserve, "_overwrite", within_its_room)
    with locked(store):
        store.append([*readings([1, 2]), *(StateChange("waiting", str(n)) for n in range(500))])
        store.close()
    open_store(tmp_path).close()
    assert values(tmp_path) == [1, 2]
    assert sql(tmp_path, "SELECT detail FROM states ORDER BY id")[-1] == ("499",)


def test_a_value_that_sqlite_refuses_blocks_nothing(store):
    store.append_placed(
        "campaign",
        [
            ("", 0.0, Event("note", "info", "bad \udce9 byte")),
            ("", math.nan, *readings([7])),
            ("", 0.0, *readings([8], note=["a list"])),
            ("", 0.0, *readings([9])),
        ],
    )
    assert (store.failure(), values(store.folder)) == (None, [9])
    note, *alarms = events(store.folder)
    assert note[2] == "bad \\udce9 byte"
    assert [severity for _, severity, _ in alarms] == ["alarm", "alarm"]
    assert "7.0" in alarms[0][2]


def test_a_late_append_does_not_raise(store):
    store.close()
    store.append(readings([1]))
    assert store.failure() == "the store is closed"


def test_the_bench_does_not_wait_behind_another_threads_big_write(store):
    begun = threading.Event()

    def hold_until_the_bench_is_in_line(statement):
        if not begun.is_set():
            begun.set()
            while not store._next_in_line.locked():
                threading.Event().wait(0.001)

    store._db.set_trace_callback(hold_until_the_bench_is_in_line)
    big = threading.Thread(target=store.append, args=[readings(range(5000))])
    big.start()
    begun.wait()
    store.append(readings([-1]))
    big.join()
    assert values(store.folder) == [*range(1000), -1, *range(1000, 5000)]
