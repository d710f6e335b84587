"""The judge, on evidence that is written down here."""

from dataclasses import replace

import pytest

from sequences.campaign.model import Campaign
from sequences.journal.facts import Exit, LimitCheck
from sequences.plan.actions import Readout, Stress
from sequences.plan.extensions import extended
from sequences.plan.planner import make_plan
from sequences.verdict.evidence import Evidence
from sequences.verdict.judge import Case, judge
from sequences.verdict.requirements import needs_closing_readouts, requirements_of

CAMPAIGN = Campaign.model_validate(
    {
        "name": "test",
        "part": {"capacitance": "1 µF", "rated_voltage": "400 V", "max_temperature": "105 °C"},
        "groups": {"all": {"units": "U1"}},
        "measure": {"lcr": [{"frequency": "1 kHz"}], "insulation": {"voltage": "100 V"}},
        "limits": {"delta_c": "-10 %", "insulation": {"min": "1 GΩ"}},
        "steps": [
            {"do": "readout"},
            {
                "do": "stress",
                "temperature": "85 °C",
                "duration": "10 h",
                "readouts": {"at": ["5 h"]},
            },
            {"do": "readout"},
        ],
    }
)
PLAN = make_plan(CAMPAIGN, "main")
LONGER = extended(PLAN, 10, closing_readouts=True)
DELTA_C, INSULATION = "delta_c.change", "insulation.min"


def readouts(plan):
    """The place, the stress hours and the basis of each."""
    hours = 0.0
    for place, action in plan.placed:
        hours = action.until_hours if isinstance(action, Stress) else hours
        if isinstance(action, Readout):
            yield place, hours, action.basis


def result(plan=PLAN, *, until=None, without=(), broken=(), state="completed", **evidence):
    """Every readout up to `until` meets its limits, except as `without` and `broken` say."""
    checks, clock = [], 0.0
    for number, (place, clock, basis) in enumerate(list(readouts(plan))[:until]):
        for key in (DELTA_C, INSULATION) if basis == "room" else (DELTA_C,):
            outcome = "broken" if (number, key) in broken else "met"
            if (number, key) not in without:
                checks.append((place, LimitCheck("U1", number, clock, key, 0.0, outcome)))
    seen = Evidence(state, stress_hours=clock, began_hours={(1, 0): 0.0}, checks=checks)
    case = Case(plan, requirements_of(CAMPAIGN, plan), replace(seen, **evidence))
    return judge(CAMPAIGN, None, {"main": case}).units["U1"]


def test_a_unit_with_all_its_evidence_passes_when_the_test_has_ended():
    assert result().verdict == "pass"
    assert result(state="running").verdict is None


def test_with_no_evidence_everything_is_owed():
    nothing = result(until=0, began_hours={})
    assert nothing.verdict == "incomplete"
    assert [owed.what for owed in nothing.decisive.owed] == ["step", "limit", "limit"]


@pytest.mark.parametrize("key", [DELTA_C, INSULATION])
def test_a_limit_is_owed_at_the_last_readout_whatever_came_before(key):
    lacking = result(without=[(4, key)])
    assert lacking.verdict == "incomplete"
    assert [owed.criterion.key for owed in lacking.decisive.owed] == [key]
    assert result(without=[(0, INSULATION), (2, DELTA_C), (3, DELTA_C)]).verdict == "pass"


def test_hours_are_owed():
    assert result(stress_hours=9.99).verdict == "incomplete"
    assert result(exits={"U1": Exit("U1", "no-bias", 5, 10, 1, 3)}).decisive.steps[0].hours == 5


def test_a_failure_stays_and_each_is_kept():
    failed = result(broken=[(2, DELTA_C), (3, DELTA_C), (4, INSULATION)], state="running")
    assert failed.verdict == "fail"
    assert [(f.limit, f.readout) for f in failed.failures] == [("delta_c", 2), ("insulation", 4)]


def test_an_extension_reads_the_room_limits_at_the_milestone():
    assert needs_closing_readouts(requirements_of(CAMPAIGN, PLAN).criteria, PLAN)
    assert [(hours, basis == "room") for _, hours, basis in readouts(LONGER)][3:] == [
        (10, False),
        (10, True),
        (20, False),
        (20, True),
    ]


@pytest.mark.parametrize(
    ("evidence", "verdict", "milestones"),
    [
        ({}, "pass", ["pass", "pass"]),
        ({"until": 5, "state": "running"}, None, ["pass", None]),
        ({"until": 5, "state": "aborted", "stress_hours": 14}, "pass", ["pass", "incomplete"]),
        ({"until": 4, "state": "aborted"}, "incomplete", ["incomplete", "incomplete"]),
        ({"broken": [(4, INSULATION)]}, "fail", ["fail", "fail"]),
        ({"broken": [(5, DELTA_C)]}, "fail", ["pass", "fail"]),
        ({"without": [(4, INSULATION)]}, "pass", ["pass", "pass"]),
        (
            {"without": [(4, INSULATION)], "broken": [(6, INSULATION)]},
            "fail",
            ["incomplete", "fail"],
        ),
        (
            {"until": 5, "exits": {"U1": Exit("U1", "short", 10, 10.001, 1, 7)}},
            "fail",
            ["pass", "fail"],
        ),
    ],
)
def test_each_milestone_has_its_own_verdict(evidence, verdict, milestones):
    judged = result(LONGER, **evidence)
    assert (judged.verdict, [each.verdict for each in judged.milestones]) == (verdict, milestones)
