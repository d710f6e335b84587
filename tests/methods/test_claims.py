"""A standard's claim after a run, from the units' own accounts."""

import pytest

from bench.results.summary import all_summaries
from bench.standards import presets
from sequences.journal.facts import Gap
from tests.methods.running import example, run, session
from tests.methods.test_standards import SLOPPY, SLOPPY_MISSES, missed
from tests.report.extended import NO_RELAYS
from tests.support import small_bench

GRADE_IB = {"grade-iiib": "grade-ib", '"1000 h"': '"168 h"'}


def summary_now(running):
    with running.station.store.reader.connect() as connection:
        return all_summaries(connection)[0]


def standard_now(running):
    return summary_now(running)["standard"]


def test_a_sloppy_test_claims_nothing_though_its_unit_passes(tmp_path):
    summary = run(tmp_path, example(tmp_path, "thb-grade", SLOPPY)).summary
    assert (summary["verdict"], summary["standard"]["claim"]) == ("pass", "not met")
    assert missed(summary["standard"]) == SLOPPY_MISSES


def test_a_test_that_is_cut_short_claims_nothing(tmp_path):
    with session(tmp_path, example(tmp_path, "thb-grade", {})) as running:
        running.run_to_stress_hours(3)
        assert standard_now(running)["claim"] == "open"
        running.order("finish")
        standard = running.finish().summary["standard"]
    assert (standard["claim"], missed(standard)) == ("not met", ["duration"])
    assert "where 1000 h is required" in standard["statement"]


def test_the_claim_outlives_an_extension_that_is_stopped(tmp_path, monkeypatch):
    with session(tmp_path, example(tmp_path, "thb-grade", GRADE_IB)) as running:
        running.run_to_stress_hours(1)
        running.order("extend", hours=500)
        running.run_to_stress_hours(175)
        assert standard_now(running)["claim"] == "met"
        unseen = Gap(0, 3, "a restart", True, stress_hours=170)
        running.station.store.append([unseen], summary_now(running)["id"], "main")
        running.order("finish")
        # A later release's presets have no say.
        monkeypatch.setattr(presets, "PRESETS", {})
        standard = running.finish().summary["standard"]
    assert (standard["claim"], standard["groups"][0]["hours"]) == ("met", 168)
    assert "grade I B at 168 h" in standard["statement"]
    assert "does not cover the extension to 668 h" in standard["statement"]
    assert "rests on" not in standard["statement"]


def test_the_claim_outlives_a_failure_in_the_extension(tmp_path):
    strict = GRADE_IB | {"[watch]": '[limits]\ndelta_c = "±1.5 %"\n[watch]'}
    with session(tmp_path, example(tmp_path, "thb-grade", strict)) as running:
        running.run_to_stress_hours(1)
        running.order("extend", hours=600)
        summary = running.finish().summary
    assert (summary["verdict"], summary["standard"]["claim"]) == ("fail", "met")
    assert "units failed" in summary["standard"]["statement"]


@pytest.mark.parametrize(("more_h", "claim"), [(68, "met"), (500, "not met")])
def test_a_short_plan_meets_it_only_with_an_extension_that_is_completed(tmp_path, more_h, claim):
    path = example(tmp_path, "thb-grade", GRADE_IB | {'"1000 h"': '"100 h"'})
    with session(tmp_path, path) as running:
        running.run_to_stress_hours(1)
        assert standard_now(running)["claim"] == "not met"
        running.order("extend", hours=more_h)
        assert standard_now(running)["claim"] == "open"
        if claim == "not met":
            running.run_to_stress_hours(120)
            running.order("finish")
        summary = running.finish().summary
    assert (summary["verdict"], summary["standard"]["claim"]) == ("pass", claim)


def test_the_hours_are_those_of_the_unit_with_the_fewest(tmp_path):
    with session(tmp_path, example(tmp_path, "thb-grade", GRADE_IB)) as running:
        running.run_to_stress_hours(100)
        running.order("withdraw", unit="G03")
        standard = running.finish().summary["standard"]
    assert (standard["claim"], missed(standard)) == ("not met", ["duration"])
    assert "1 of 10 units did not complete it" in standard["statement"]


def test_the_supplys_word_is_named_and_unobserved_hours_do_not_count(tmp_path):
    bench = small_bench(tmp_path, NO_RELAYS | {"positions = 4": "positions = 10"})
    with session(tmp_path, example(tmp_path, "thb-grade", GRADE_IB), bench=bench) as running:
        summary = running.finish().summary
        assert summary["standard"]["claim"] == "met"
        assert "rests on the supply's word" in summary["standard"]["statement"]
        running.station.store.append([Gap(0, 3, "a restart", True)], summary["id"], "main")
        assert "duration: 165 h, where 168 h" in standard_now(running)["statement"]
