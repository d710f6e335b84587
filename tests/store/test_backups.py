"""Backups, restores and the integrity check."""

import json
import shutil
import threading

import pytest
from typer.testing import CliRunner

from bench.cli import app
from bench.errors import BadInput, RunFailed
from bench.store import backups, upkeep
from bench.store.backups import back_up, backups_in
from bench.store.reader import DATABASE, Reader
from bench.store.restoring import newest_backup, restore
from bench.store.settings import BackupSettings
from bench.store.writer import lock_folder
from bench.web.finding import Address, announced
from tests.store.helpers import (
    START_UTC,
    SetClock,
    events,
    open_store,
    readings,
    spoil_a_middle_page,
    sql,
    values,
)

HOUR_S = 3600


def filled(folder, count):
    with open_store(folder) as store:
        store.append(readings(range(count)))
    return folder


def keeper_of(store, **settings):
    return upkeep.Keeper(store, BackupSettings.model_validate(settings), lambda: False)


def run(*arguments):
    result = CliRunner().invoke(app, [*map(str, arguments), "--json"], catch_exceptions=False)
    return json.loads(result.stdout)


def test_row_23_a_backup_taken_between_commits_is_one_whole_moment(store, monkeypatch):
    monkeypatch.setattr(backups, "_PAGES_AT_ONCE", 5)
    store.append(readings(range(1000)))

    def go_on_measuring():
        store.append(readings([-1]))
        return False

    made = back_up(store.folder / DATABASE, store.folder / "b", "manual", 0, go_on_measuring)
    assert len(values(store.folder)) > 1005
    assert values(made) == list(range(1000))
    assert list(made.parent.iterdir()) == [made]
    assert sql(made, "PRAGMA journal_mode") == [("delete",)]


def test_backups_follow_the_schedule_and_only_our_scheduled_ones_are_pruned(store, tmp_path):
    share = tmp_path / "share"
    spared = [
        back_up(store.folder / DATABASE, share, "manual", START_UTC),
        back_up(filled(tmp_path / "other", 1) / DATABASE, share, "scheduled", START_UTC),
    ]
    keeper = keeper_of(store, every="6 h", keep=2, folder=str(share))

    def hours_kept():
        ours = [backup for backup in backups_in(share) if backup.path not in spared]
        return [(backup.time_utc - START_UTC) / HOUR_S for backup in ours]

    for hour in range(21):
        store.clock.seconds = START_UTC + hour * HOUR_S
        keeper.look()
    assert hours_kept() == [13, 19]
    assert all(path.exists() for path in spared)
    store.clock.seconds = START_UTC - 1000 * HOUR_S
    keeper_of(store, every="6 h", keep=2, folder=str(share)).look()
    assert hours_kept() == [-1000, 19], "a clock that is set back does not stop them"


def test_a_failing_backup_is_told_once_and_tried_again(store):
    (blocker := store.folder / "backups").write_text("a file is in the way")
    keeper = keeper_of(store)
    for hour in (2, 4, 6):
        store.clock.seconds = START_UTC + hour * HOUR_S
        if hour == 6:
            blocker.unlink()
        keeper.look()
    assert [event[:2] for event in events(store.folder)] == [
        ("backup", "warning"),
        ("backup", "info"),
    ]
    assert len(backups_in(blocker)) == 1


def test_a_backup_leaves_room_for_the_test(store, monkeypatch):
    monkeypatch.setattr(backups, "_SPARE_BYTES", shutil.disk_usage(store.folder).total)
    with pytest.raises(RunFailed, match="no room"):
        back_up(store.folder / DATABASE, store.folder, "manual", 0)


def test_row_23_damage_raises_an_alarm_and_displaces_no_good_backup(tmp_path):
    filled(tmp_path, 2000)
    good = back_up(tmp_path / DATABASE, tmp_path / "backups", "scheduled", START_UTC)
    spoil_a_middle_page(tmp_path / DATABASE)
    with open_store(tmp_path) as store:
        store.clock.seconds += 48 * HOUR_S
        keeper_of(store, keep=1).look()
    assert [event[:2] for event in events(tmp_path)] == [
        ("integrity", "alarm"),
        ("backup", "warning"),
    ]
    assert list(good.parent.iterdir()) == [good]


def test_row_22_a_growing_log_is_warned_of(store, monkeypatch):
    monkeypatch.setattr(upkeep, "_LONG_LOG_BYTES", 1000)
    keeper_of(store).look()
    assert "close the program that has the database open" in events(store.folder)[0][2]


def test_row_21_the_warning_is_recorded_at_the_start(tmp_path):
    (stop := threading.Event()).set()
    with open_store(tmp_path / "Dropbox") as store:
        keeper_of(store).run(stop)
    assert events(store.folder)[0][:2] == ("network-drive", "warning")


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda data: b"campaign,unit\n" * 100, "damaged"),
        (lambda data: data[: len(data) // 2], "damaged"),
        (lambda data: data[:-8192] + bytes(8192), "damaged"),
        (lambda data: b"", "empty, though there are backups"),
    ],
    ids=["text", "cut short", "last pages lost", "emptied"],
)
def test_a_damaged_file_is_refused_untouched_and_can_be_restored(tmp_path, spoil, words):
    path = filled(tmp_path, 100) / DATABASE
    back_up(path, tmp_path / "backups", "manual", START_UTC)
    path.write_bytes(spoilt := spoil(path.read_bytes()))
    with pytest.raises(BadInput, match=f"{words}.*capbench restore"):
        open_store(tmp_path)
    replaced = tmp_path / run("restore", "--data", tmp_path)["replaced"]
    assert (replaced / DATABASE).read_bytes() == spoilt
    assert values(tmp_path) == list(range(100))


def test_a_restore_keeps_what_it_replaces_with_its_log(tmp_path):
    with open_store(tmp_path / "live") as store:
        store.append(readings([1]))
        made = back_up(store.folder / DATABASE, tmp_path, "manual", START_UTC)
        store.append(readings([2]))
        crashed = shutil.copytree(store.folder, tmp_path / "crashed")
    first, second = (restore(made, crashed, SetClock()) for _ in range(2))
    assert (values(first), values(second), values(crashed)) == ([1, 2], [1], [1])
    assert events(crashed) == [
        ("restored", "warning", f"the database was restored from {made.name}")
    ]


def test_a_restore_that_cannot_work_changes_nothing(tmp_path):
    data = filled(tmp_path / "data", 2000)
    made = back_up(data / DATABASE, tmp_path, "manual", START_UTC)
    before = (data / DATABASE).read_bytes()
    with lock_folder(data), pytest.raises(RunFailed, match="another capbench is running"):
        restore(made, data, SetClock())
    spoil_a_middle_page(made)
    for source, words in ((made, "damaged"), (data / DATABASE, "itself"), (data / "x", "no such")):
        with pytest.raises(BadInput, match=words):
            restore(source, data, SetClock())
    assert (data / DATABASE).read_bytes() == before
    assert not list(data.glob("*re[ps][lt]*"))


def test_the_newest_backup_is_this_folders_own(tmp_path):
    ours, theirs = (filled(tmp_path / name, 1) for name in ("ours", "theirs"))
    made = [
        back_up(d / DATABASE, tmp_path, "manual", t) for t, d in enumerate((ours, ours, theirs))
    ]
    assert newest_backup(ours, tmp_path) == made[1]
    with pytest.raises(BadInput, match="several data folders"):
        newest_backup(tmp_path / "lost", tmp_path)


def test_the_backup_command_needs_no_options_and_overwrites_nothing(store, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    store.append(readings([1]))
    made = {run("backup")["backup"] for _ in range(2)}
    assert [values(tmp_path / path) for path in made] == [[1], [1]]
    assert run("backup", "-o", "my #1 copy%20.db")["bytes"] > 0
    with Reader.of_folder(tmp_path / "my #1 copy%20.db") as reader:
        assert reader.revision
    with pytest.raises(BadInput, match="exists already"):
        run("backup", "-o", store.folder / DATABASE)


def test_the_backup_command_finds_the_running_service(store, tmp_path, monkeypatch):
    monkeypatch.setenv("CAPBENCH_STATE", str(tmp_path / "state"))
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    with pytest.raises(BadInput, match="give --data"):
        run("backup")
    with announced(store.folder, Address("127.0.0.1", 1, "", None)):
        assert run("backup")["backup"].startswith(str(store.folder.resolve() / "backups"))
