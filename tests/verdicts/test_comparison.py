"""A unit passes only on limits that its readings could have broken."""

from dataclasses import replace

import pytest

from drivers.roles import OK
from sequences.campaign.model import Campaign
from sequences.journal.facts import Condition, Reading, ReadoutBegun, Setup, StepMark
from sequences.journal.progress import Progress
from sequences.plan.planner import make_plan
from sequences.verdict.comparison import compare
from sequences.verdict.criteria import capacitance_change, criteria_of

HOT = "85 °C"
MEASUREMENT = {"capacitance_f": "lcr 1000 Hz", "df": "lcr 1000 Hz", "insulation_ohm": "insulation"}


def judged(limits, *readouts):
    """The last assessment. A readout is its climate, hours and values, and their source."""
    campaign = Campaign.model_validate(
        {
            "name": "test",
            "part": {"capacitance": "1 µF", "rated_voltage": "400 V", "max_temperature": "105 °C"},
            "groups": {"all": {"units": "U1"}},
            "measure": {"lcr": [{"frequency": "1 kHz"}], "insulation": {"voltage": "100 V"}},
            "steps": [{"do": "readout"}],
            "limits": limits,
        }
    )
    progress = Progress(plan := make_plan(campaign, "main"))
    criteria, delta_c = tuple(criteria_of(campaign, plan)), capacitance_change(campaign)
    for number, (basis, hours, values, *source) in enumerate(readouts):
        meter, correction_utc = source or ("Maker,Model,1,v1", None)
        facts = [
            StepMark(0, 2 * number, False, "", 0.0),
            Condition(hours, "counting", *[None] * 7, True, False),
            Setup(meter, "meter", meter, ""),
            ReadoutBegun(number, 0, 2 * number + 1, basis, hours, 0.0),
        ]
        for quantity, value in values.items():
            key, status = MEASUREMENT[quantity], "overload" if value is None else OK
            reading = Reading("U1", number, key, hours, quantity, value, status, "meter", meter)
            facts.append(replace(reading, correction_utc=correction_utc))
        for fact in facts:
            progress.apply(fact, 0.0)
        for fact in compare(criteria, delta_c, progress, "U1"):
            progress.apply(fact, 0.0)
    return progress.assessments["U1"]


@pytest.mark.parametrize(
    ("limit", "baseline", "verdict"),
    [
        ({"rise": 0.008}, 0.0, "fail"),
        ({"change": "+200 %"}, 0.0, "incomplete"),
        ({"change": "+200 %"}, -0.0001, "incomplete"),
        ({"change": "+200 %"}, 0.0001, "fail"),
        ({"change": "+200 %"}, 0.04, "pass"),
    ],
)
def test_a_baseline_of_zero_or_less_hides_no_rise(limit, baseline, verdict):
    readouts = ("room", 0, {"df": baseline}), ("room", 100, {"df": 0.05})
    assert judged({"df": limit}, *readouts).verdict == verdict


@pytest.mark.parametrize("limits", [{"delta_c": "-10 %"}, {"df": {"rise": 0.008}}])
def test_stress_before_a_late_baseline_is_not_taken_for_harmless(limits):
    new, worn = {"capacitance_f": 1e-6, "df": 0.001}, {"capacitance_f": 0.5e-6, "df": 0.05}
    readouts = ("room", 0, new), (HOT, 100, worn)
    assert judged(limits, *readouts).verdict == "incomplete"
    assert judged(limits, *readouts).delta_c_pct is None
    assert judged(limits, *readouts, ("room", 100, worn)).verdict == "fail"


def test_a_late_baseline_carries_on_from_a_loss_that_was_measured():
    values = ("room", 0, 1.0), ("room", 100, 0.95), (HOT, 100, 0.9), (HOT, 200, 0.9 * 0.98)
    readouts = [(basis, hours, {"capacitance_f": 1e-6 * share}) for basis, hours, share in values]
    last = judged({"delta_c": "-10 %"}, *readouts)
    assert (last.verdict, last.delta_c_pct) == ("pass", pytest.approx(-6.9))


@pytest.mark.parametrize(
    ("source", "verdict"),
    [
        (("Maker,Model,1,v1", 5.0), "fail"),
        (("Maker,Model,1,v2", 5.0), "fail"),
        (("Maker,Model,2,v1", 5.0), "incomplete"),
        (("Maker,Model,1,v1", 6.0), "incomplete"),
        (("Maker,Model,1,v1", None), "incomplete"),
    ],
)
def test_a_change_is_judged_on_one_meter_and_one_correction(source, verdict):
    first = ("room", 0, {"capacitance_f": 1e-6}, "Maker,Model,1,v1", 5.0)
    last = ("room", 100, {"capacitance_f": 0.8e-6}, *source)
    assert judged({"delta_c": "-10 %"}, first, last).verdict == verdict


def test_every_limit_that_was_broken_is_kept():
    limits = {"delta_c": "-10 %", "df": {"rise": 0.008}, "insulation": {"min": "1 GΩ"}}
    sound = {"capacitance_f": 1e-6, "df": 0.001, "insulation_ohm": 1e11}
    later = sound | {"capacitance_f": 0.8e-6}, sound | {"df": 0.02}, sound | {"insulation_ohm": 1e8}
    last = judged(limits, *(("room", hours, each) for hours, each in enumerate((sound, *later))))
    assert last.reason == (
        "ΔC/C -20.00 % (limit -10 %); DF up by 0.019 (limit 0.008); "
        "insulation 100 MΩ (at least 1 GΩ)"
    )
