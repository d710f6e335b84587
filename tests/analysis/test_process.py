"""The live models' own process."""

import threading
from contextlib import closing

import pytest

from bench.analysis.process import ModelProcess
from bench.analysis.worker import Analyst
from bench.files.campaign_file import read_campaign
from bench.store.campaigns import StoredCampaign
from bench.store.facts import CampaignStarted
from bench.store.writer import Store
from drivers.clock import RealClock
from tests.support import small_campaign


@pytest.fixture
def store(tmp_path):
    with Store(tmp_path, "bench", RealClock()) as opened:
        yield opened


@pytest.fixture
def stored(tmp_path):
    definition = read_campaign(small_campaign(tmp_path)).definition
    return StoredCampaign("id", 0.0, CampaignStarted("", "", "", "", True, definition, *[""] * 4))


def test_it_outlives_a_failed_job_and_starts_again_after_its_death(store, stored):
    with closing(ModelProcess(store.folder)) as process:
        with pytest.raises(RuntimeError, match="no_such_job"):
            process.do_job("no_such_job")
        assert process.do_job("moments_to_analyse", stored) == []
        process.interrupt()
        with pytest.raises(RuntimeError, match="its process ended"):
            process.do_job("moments_to_analyse", stored)
        assert process.do_job("moments_to_analyse", stored) == []


def test_a_stop_ends_a_fit_that_hangs_and_leaves_it_for_the_next_start(store, stored, mocker):
    fitting, killed = threading.Event(), threading.Event()

    def do_job(_, job, *arguments):
        if job == "moments_to_analyse":
            return [(mocker.Mock(), "done")]
        if arguments[-1] != "mode":
            return []
        fitting.set()
        killed.wait(30)
        raise RuntimeError("its process ended")

    mocker.patch.object(ModelProcess, "do_job", do_job)
    mocker.patch.object(ModelProcess, "interrupt", side_effect=killed.set)
    kept = []
    mocker.patch.object(store, "append_placed", lambda _, facts: kept.extend(facts))
    with closing(Analyst(store, own_process=True)) as analyst:
        analyst.update(stored)
        assert fitting.wait(30)
    assert killed.is_set()
    assert kept == []
