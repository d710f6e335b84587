"""A unit passes only on limits that its readings could have broken."""

import pytest

from drivers.roles import OK
from sequences.campaign.model import Campaign
from sequences.journal.facts import Reading, ReadoutBegun
from sequences.journal.progress import Progress
from sequences.verdict.judge import assess

HOT = "85 °C"
MEASUREMENT = {"capacitance_f": "lcr 1000 Hz", "df": "lcr 1000 Hz", "insulation_ohm": "insulation"}


def judged(limits, *readouts):
    """The last assessment. A readout is its climate, its stress hours and its values."""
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
    progress = Progress()
    for number, (basis, hours, values) in enumerate(readouts):
        progress.apply(ReadoutBegun(number, 0, number, basis, hours, 0.0), 0.0)
        for quantity, value in values.items():
            key, status = MEASUREMENT[quantity], "overload" if value is None else OK
            progress.apply(Reading("U1", number, key, hours, quantity, value, status, "", ""), 0.0)
        progress.apply(assess(campaign, progress, campaign.units[0]), 0.0)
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
    ("then", "verdict"),
    [
        (("room", 100, {"capacitance_f": 1e-6}), "incomplete"),
        ((HOT, 100, {"insulation_ohm": 1e6}), "incomplete"),
        (("room", 100, {"insulation_ohm": 1e11}), "pass"),
    ],
)
def test_a_missing_reading_is_owed_until_its_limit_is_judged(then, verdict):
    lost = ("room", 100, {"insulation_ohm": None})
    assert judged({"insulation": {"min": "1 GΩ"}}, lost, then).verdict == verdict
