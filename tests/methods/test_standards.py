import itertools
import re
from datetime import date

import pytest

from bench.errors import BadInput
from bench.files.campaign_file import read_campaign
from bench.files.plan_summary import outline
from bench.files.reading import read_checked
from sequences.plan.planner import make_plan
from sequences.verdict.claims import conformity
from sequences.verdict.standard_conditions import Achieved
from tests.methods.running import BENCH, example, session

WATCH = "[watch]"


def planned(folder, name, changes):
    bench, (source,) = read_checked(BENCH, [example(folder, name, changes)])
    return outline(source.campaign, bench.bench, date(2027, 1, 1))


def missed(standard):
    return [condition["what"] for condition in standard["conditions"] if condition["met"] is False]


@pytest.mark.parametrize("name", ["thb-grade", "damp-heat", "endurance", "iec60831-ageing"])
def test_a_plan_alone_makes_no_claim(tmp_path, name):
    standard = planned(tmp_path, name, {})["standard"]
    assert (standard["claim"], missed(standard)) == ("open", [])
    assert all(row["source"] for row in standard["conditions"] + standard["limits"])


@pytest.mark.parametrize(
    ("name", "changes", "expected"),
    [
        ("thb-grade", {'\nvoltage = "310 VAC"': '\nvoltage = "240 VAC"'}, ["voltage", "duration"]),
        ("thb-grade", {'"85 %RH"': '"80 %RH"'}, ["climate", "duration"]),
        ("thb-grade", {'"1000 h"': '"500 h"'}, ["duration"]),
        ("thb-grade", {'"2 h"': '"10 min"'}, ["recovery"]),
        ("thb-grade", {WATCH: '[tolerance]\ntemperature = "5 K"\n[watch]'}, ["tolerance"]),
        ("thb-grade", {WATCH: '[limits]\ndelta_c = "-10 %"\n[watch]'}, ["limit on ΔC/C"]),
        ("thb-grade", {WATCH: "[limits]\ndf = { rise = 0.024 }\n[watch]"}, ["limit on DF"]),
        ("thb-grade", {WATCH: '[limits]\ndelta_c = "±5 %"\n[watch]'}, []),
        ("thb-grade", {"grade-iiib": "grade-iib"}, []),
        ("damp-heat", {'"W06..W10"': '"W06..W10", voltage = "310 VAC"'}, ["bias"]),
        ("damp-heat", {"40/110/21": "40/110/56"}, ["duration", "duration"]),
        ("endurance", {"surge =": "# surge ="}, ["surges"]),
        ("endurance", {'task = "impulse"': 'text = "Look at it."'}, ["impulse test"]),
        ("endurance", {'"X2"': '"Y2"'}, ["voltage", "duration"]),
        ("iec60831-ageing", {"count = 1000": "count = 500"}, ["discharge cycles"]),
    ],
)
def test_check_names_each_condition_that_a_plan_misses(tmp_path, name, changes, expected):
    plan = planned(tmp_path, name, changes)
    assert missed(plan["standard"]) == expected
    assert plan["standard"]["claim"] == ("not met" if expected else "open")
    assert any("cannot show" in warning for warning in plan["warnings"]) == bool(expected)


@pytest.mark.parametrize(
    ("capacitance", "rise", "at_hz", "least_ohm"),
    [("0.1 µF", 0.024, 10e3, 7.5e9), ("1 µF", 0.024, 10e3, 2.5e9), ("2 µF", 0.015, 1e3, 1.25e9)],
)
def test_limits_follow_the_part(tmp_path, capacitance, rise, at_hz, least_ohm):
    limits = read_campaign(example(tmp_path, "thb-grade", {"0.47 µF": capacitance})).campaign.limits
    assert (limits.df.rise, limits.df.at_hz, limits.insulation.min) == (rise, at_hz, least_ohm)


def test_parts_that_need_different_limits_are_refused(tmp_path):
    large = '[groups.large]\nunits = "L1"\npart = { capacitance = "2 µF" }\n[watch]'
    with pytest.raises(BadInput, match="differs between these parts"):
        read_campaign(example(tmp_path, "thb-grade", {WATCH: large}))


@pytest.mark.parametrize(
    ("achieved", "last_verdict", "claim"),
    [
        (Achieved(True, 1000, 0, {}), "pass", "met"),
        (Achieved(False, 400, 0, {}), None, "open"),
        (Achieved(True, 999, 0, {}), "pass", "not met"),
        (Achieved(True, 1000, 3, {}), "pass", "not met"),
        (Achieved(True, 1000, 0, {}), "fail", "not met"),
        (Achieved(True, 1000, 0, {}), "incomplete", "not met"),
    ],
)
def test_a_claim_needs_every_hour_seen_and_every_unit_passed(
    tmp_path, achieved, last_verdict, claim
):
    campaign = read_campaign(example(tmp_path, "thb-grade", {})).campaign
    verdicts = {unit.name: "pass" for unit in campaign.units} | {"G10": last_verdict}
    plans = {"main": make_plan(campaign, "main")}
    assert conformity(campaign, plans, {"main": achieved}, verdicts)["claim"] == claim


def test_a_test_that_is_cut_short_claims_nothing(tmp_path):
    with session(tmp_path, example(tmp_path, "thb-grade", {"G10": "G01"})) as running:
        running.run_to_stress_hours(3)
        running.order("finish")
        standard = running.finish().summary["standard"]
    assert (standard["claim"], missed(standard)) == ("not met", ["duration"])
    assert "where 1000 h is required" in standard["statement"]


def test_check_says_when_no_law_leads_to_the_use_conditions(tmp_path):
    warnings = planned(tmp_path, "step-stress", {"fixed = { n = 2.6 }": ""})["warnings"]
    assert any("not for 30 V" in warning for warning in warnings)


def test_a_slow_watch_is_queried_on_real_hardware_only(tmp_path):
    real = tmp_path / "real.toml"
    ports = itertools.count(5001)
    text = re.sub(
        'resource = "sim"',
        lambda _: f'resource = "TCPIP::127.0.0.1::{next(ports)}::SOCKET"',
        BENCH.read_text(encoding="utf-8"),
    )
    real.write_text(text, encoding="utf-8")
    for path, warns in ((real, True), (BENCH, False)):
        bench, (source,) = read_checked(path, [example(tmp_path, "storage", {})])
        warnings = outline(source.campaign, bench.bench, date(2027, 1, 1))["warnings"]
        assert any("watched only every 15 min" in warning for warning in warnings) == warns
