"""The guard's decisions, with a stand-in for the worker."""

import sys
from contextlib import contextmanager

import pytest
from typer.testing import CliRunner

from bench.cli import app
from bench.errors import RunFailed
from bench.guard import supervisor
from bench.guard.supervisor import Guard

WORKER = """
import json, os, socket, sys, time
told = json.loads(os.environ["CAPBENCH_GUARD"])
line = socket.create_connection(("127.0.0.1", told["port"]))
def tell(**message):
    line.sendall(json.dumps({"token": told["token"], **message}).encode() + b"\\n")
tell(bench=["the bench"]), tell(rack="dry"), tell(turns=1)
"""
ENDS = 'tell(safe=["dry"]); tell(ended=True); sys.exit(%d)'


@pytest.fixture
def rescues(mocker):
    """Whether each was the last, with the racks that it was given."""
    calls = []

    def rescue(guard, cause, *, last):
        if guard._exposed:
            calls.append((guard._exposed["racks"], last, cause))

    mocker.patch.object(Guard, "_rescue", rescue)
    return calls


def guard_over(script, **options):
    return Guard([sys.executable, "-S", "-c", WORKER + script], back_off_s=(0, 0), **options)


@pytest.mark.parametrize("status", [0, 1, 2])
def test_an_orderly_end_passes_its_status_on(rescues, status):
    assert guard_over(ENDS % status).run() == status
    assert rescues == []


def test_it_gives_up_on_a_worker_that_keeps_dying(rescues, capfd):
    assert guard_over("os._exit(7)").run() == 1
    assert [call[:2] for call in rescues] == [(["dry"], False), (["dry"], False), (["dry"], True)]
    assert "status 7, 3 times in a row" in capfd.readouterr().err


@pytest.mark.parametrize("beat", ["tell(turns=1)", "pass"], ids=["heartbeat goes on", "frozen"])
def test_row_18_a_worker_that_makes_no_progress_is_ended(rescues, beat):
    script = f'if told["cause"]: {ENDS % 0}\nwhile True: {beat}; time.sleep(0.05)'
    assert guard_over(script, hang_limit_s=1).run() == 0
    what = "gave no sign of life" if beat == "pass" else "made no progress"
    assert rescues == [(["dry"], False, f"the worker {what} for 1 s")]


def test_a_folder_has_one_guard_and_a_refused_command_leaves_none_behind(tmp_path):
    folder = tmp_path / "data"
    with (
        supervisor._only_guard_of(folder),
        pytest.raises(RunFailed, match="another capbench"),
        supervisor._only_guard_of(folder),
    ):
        pass
    assert not folder.exists()


@pytest.mark.parametrize("restarted", [False, True])
def test_a_restart_does_not_acknowledge_again(mocker, restarted):
    mocker.patch("bench.guard.guarded", contextmanager(lambda folder: (yield restarted)))
    run = mocker.patch("bench.cli.running.run_to_the_end")
    CliRunner().invoke(app, ["run", "c", "--bench", "b", "--data", "d", "--acknowledge"])
    assert run.call_args.kwargs["acknowledge"] is not restarted
