import itertools
import re
from datetime import date

import pytest

from bench.errors import BadInput
from bench.files.campaign_file import read_campaign
from bench.files.plan_summary import outline
from bench.files.reading import read_checked
from sequences.actions.instructions import instructions
from tests.methods.running import BENCH, example

WATCH = "[watch]"
FINAL = 'do = "readout"\nrecovery = "2 h"'
BAKE = 'do = "condition"\ntemperature = "105 °C"\nduration = "2 h"'
MORE = 'do = "stress"\ntemperature = "85 °C"\nhumidity = "85 %RH"\nvoltage = "310 VAC"'
MORE += '\nduration = "1 h"'


def before(step, *others):
    return {step: "\n[[steps]]\n".join((*others, step))}


def measure(volts=100, seconds=60, first="1 kHz"):
    lcr = f'lcr = [{{ frequency = "{first}" }}, {{ frequency = "10 kHz" }}]'
    return f'measure = {{ {lcr}, insulation = {{ voltage = "{volts} V", after = "{seconds} s" }} }}'


SLOPPY = {
    "grade-iiib": "grade-ib",
    '"1000 h"': '"168 h"',
    "G10": "G01",
    "[part]": f'tolerance.voltage = "50 %"\n{measure(volts=1)}\n[part]',
} | before(FINAL, BAKE, MORE)
SLOPPY_MISSES = ["sample size", "voltage tolerance", "other steps", "insulation voltage"]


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
        ("thb-grade", SLOPPY, SLOPPY_MISSES),
        ("thb-grade", {"G10": "G09"}, ["sample size"]),
        ("thb-grade", {'"2 h"': '"100 h"'}, ["recovery"]),
        ("thb-grade", {FINAL: f"{FINAL}\n{measure()}"}, []),
        ("thb-grade", {FINAL: f"{FINAL}\n{measure(volts=10)}"}, ["insulation voltage"]),
        ("thb-grade", {FINAL: f"{FINAL}\n{measure(seconds=600)}"}, ["insulation time"]),
        ("thb-grade", {"[part]": f"{measure(first='100 Hz')}\n[part]"}, ["frequency for C"]),
        ("thb-grade", before(FINAL, BAKE), ["other steps"]),
        ("thb-grade", before(FINAL, MORE), []),
        ("thb-grade", before(FINAL, MORE.replace("310", "100")), ["other steps"]),
        ("thb-grade", before(FINAL, 'do = "condition"\nduration = "9 d"', MORE), ["other steps"]),
        ("thb-grade", before(FINAL, 'do = "operator"\ntask = "impulse"', MORE), ["other steps"]),
        (
            "thb-grade",
            before(FINAL, 'do = "operator"\ntask = "irradiate"\ndose = "1 Gy"', MORE),
            ["other steps"],
        ),
        (
            "thb-grade",
            before(FINAL, 'do = "cycle"\ncount = 100\nvoltage = "460 V"\nwidth = "15 s"', MORE)
            | {'class = "X2"': 'max_test_voltage = "460 V"'},
            ["other steps"],
        ),
        ("thb-grade", {'log_every = "1 h"': f'log_every = "1 h"\n[[steps]]\n{BAKE}'}, []),
        ("thb-grade", {FINAL: f"{FINAL}\n[[steps]]\n{BAKE}"}, []),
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
    ("safety_class", "pulses"),
    [("X1", "of 4 kV"), ("X2", "of 2.5 kV"), ("Y2", "of 5 kV"), ("Y1", None)],
)
def test_the_flammability_pulses_follow_the_class(tmp_path, safety_class, pulses):
    changes = {'"X2"': f'"{safety_class}"'}
    campaign = read_campaign(example(tmp_path, "flammability", changes)).campaign
    text = instructions(campaign.steps[-1], campaign.units[0].part)
    assert (pulses or "class from the standard") in text
    assert "unconfirmed" in text
    warnings = planned(tmp_path, "flammability", changes)["warnings"]
    assert any("from the standard" in warning for warning in warnings) == (pulses is None)


def test_the_impulse_test_asks_for_three_clean_impulses(tmp_path):
    campaign = read_campaign(example(tmp_path, "impulse", {})).campaign
    text = instructions(campaign.steps[1], campaign.units[0].part)
    for words in ("up to 24 impulses of 1.69 kV", "three impulses in a row", "unconfirmed"):
        assert words in text
    with pytest.raises(BadInput, match="needs the part's class"):
        planned(tmp_path, "impulse", {'"X2"': '"X3"'})


def test_check_says_when_a_breakdown_ramp_has_no_limit(tmp_path):
    limited = {"[[steps]]": '[limits]\nbreakdown = { min = "2 kV" }\n[[steps]]'}
    for changes, warns in (({}, True), (limited, False)):
        warnings = planned(tmp_path, "breakdown", changes)["warnings"]
        assert any("ramp has no limit" in warning for warning in warnings) == warns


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
