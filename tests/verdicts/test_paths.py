"""Hours count only for a unit that the bias reached, and a fault of the bench fails nobody."""

import pytest

from tests.faults.rehearsal import DRY, REPAIRED, THB, TWO_RACKS, Rehearsal, fault
from tests.support import edited
from tests.verdicts.cases import (
    CYCLES,
    HOT,
    HOT_AND_HUMID,
    INSULATION,
    LCR,
    PULSER,
    READ,
    REFERENCE,
    SHELF,
    TINY,
    campaign,
    stress,
    verdicts,
)

QUIET = campaign("dry", READ, stress(HOT | {"temperature": "40 °C"}, "4 h"), READ, part=TINY)
NO_SENSE = {'sense = "scanner:201-204"': "", 'sense = "scanner2:201-204"': ""}
BY_HAND = {TWO_RACKS[TWO_RACKS.index("[racks.dry.relays]") :]: ""}
RACKS = [
    pytest.param(THB, "humid", None, id="AC"),
    pytest.param(THB, "humid", NO_SENSE, id="AC with no sense inputs"),
    pytest.param(DRY, "dry", None, id="DC"),
    pytest.param(QUIET, "dry", None, id="DC with no measurable leakage"),
]


def true_hours(run):
    return list(run.world["true_stress_hours"]["c"].values())


@pytest.mark.parametrize(("text", "rack", "bench"), RACKS)
def test_a_door_interlock_stops_the_clock_and_fails_nobody(tmp_path, text, rack, bench):
    run = Rehearsal(tmp_path, fault("rail_open", "2.2 h", "10 min", rack), {"c": text}, bench)
    run.assert_healed()
    assert verdicts(run) == ["pass"] * 3
    assert min(true_hours(run)) >= run.summary["planned_stress_hours"]
    assert "door interlock" in run.rows("events", kind="rail")[0].message
    assert {unit["steps"][0]["witness"] for unit in run.summary["units"]} == {"unit"}


@pytest.mark.parametrize(("text", "rack", "bench"), RACKS)
def test_a_rail_that_stays_open_holds_the_campaign(tmp_path, text, rack, bench):
    run = Rehearsal(tmp_path, fault("rail_open", "2.2 h", target=rack), {"c": text}, bench)
    run.assert_held("the rail divider shows", "rail")
    assert run.summary["stress_hours"] <= min(true_hours(run))
    assert (verdicts(run), run.left) == ([None] * 3, {})


@pytest.mark.parametrize("at", ["0 h", "2.2 h", "3.8 h"])
@pytest.mark.parametrize(("text", "rack", "bench"), RACKS)
def test_a_unit_behind_a_blown_fuse_neither_passes_nor_fails(tmp_path, text, rack, bench, at):
    run = Rehearsal(tmp_path, fault("fuse_blown", at, target="U2"), {"c": text}, bench)
    run.assert_healed()
    assert (verdicts(run), run.left) == (["pass", "incomplete", "pass"], {"U2": "no-bias"})
    assert run.summary["units"][1]["steps"][0]["hours"] <= true_hours(run)[1]
    assert run.rows("events", kind="unit-unreached")[0].severity == "alarm"


def test_nor_does_it_get_the_cycles(tmp_path):
    text = campaign("humid", READ, CYCLES, READ)
    run = Rehearsal(tmp_path, fault("fuse_blown", "1 h", target="U2"), {"c": text}, PULSER)
    assert [unit["steps"][0]["cycles"] for unit in run.summary["units"]] == [200, 0, 200]
    assert verdicts(run) == ["pass", "incomplete", "pass"]


@pytest.mark.parametrize(("text", "rack", "bench"), RACKS)
def test_fuses_that_blow_together_hold_the_test_and_cost_no_unit(tmp_path, text, rack, bench):
    faults = "".join(fault("fuse_blown", "2.2 h", "4 h", f"U{n}") for n in (1, 2, 3))
    run = Rehearsal(tmp_path, faults + '[operator]\nrepairs_after = "5 h"\n', {"c": text}, bench)
    assert [row.cause for row in run.rows("states", state="held")] == ["common-fault"]
    assert verdicts(run) == ["pass"] * 3
    assert min(true_hours(run)) >= run.summary["planned_stress_hours"]


def test_parts_that_really_open_together_fail_on_a_persons_word(tmp_path):
    faults = "".join(fault("part_open", target=f"U{n}") for n in (1, 2, 3))
    run = Rehearsal(tmp_path, faults + REPAIRED)
    assert [row.cause for row in run.rows("states", state="held")] == ["common-fault"]
    assert set(run.left.values()) == {"open"}
    assert verdicts(run) == ["fail"] * 3


@pytest.mark.parametrize(("relay", "reason"), [("102", "no-bias"), ("106", "no-contact")])
def test_a_dead_relay_fails_nobody(tmp_path, relay, reason):
    run = Rehearsal(tmp_path, fault("dead_relay", "0 h", target=f"scanner:{relay}"))
    assert (verdicts(run), run.left) == (["pass", "incomplete", "pass"], {"U2": reason})


def test_hours_on_a_rack_with_no_relays_rest_on_the_supplys_word(tmp_path):
    run = Rehearsal(tmp_path, "", {"c": DRY}, BY_HAND)
    assert {(u["verdict"], u["steps"][0]["witness"]) for u in run.summary["units"]} == {
        ("pass", "supply")
    }


@pytest.mark.parametrize("bench", [None, REFERENCE], ids=["no reference", "reference"])
def test_leads_that_are_off_the_lcr_meter_fail_nobody(tmp_path, bench):
    run = Rehearsal(tmp_path, fault("meter_unplugged", "3.2 h", "1 h", "lcr"), bench=bench)
    run.assert_healed()
    assert (verdicts(run), run.left) == (["pass"] * 3, {})
    assert "leads" in run.rows("events", kind="meter")[0].message


def test_nor_on_a_rack_with_no_relays(tmp_path):
    run = Rehearsal(tmp_path, fault("meter_unplugged", "2.8 h", "1 h", "lcr"), {"c": DRY}, BY_HAND)
    assert "waiting" in run.states()
    assert (verdicts(run), run.left) == (["pass"] * 3, {})


def test_leads_that_are_off_the_insulation_meter_pass_nobody(tmp_path):
    lines = (LCR, INSULATION, 'limits.insulation = { min = "1000 GΩ" }')
    text = campaign("shelf", READ, lines=lines)
    faults = fault("meter_unplugged", "0 h", "1 h", "electrometer")
    run = Rehearsal(tmp_path, faults, {"c": text}, SHELF)
    assert "waiting" in run.states()
    assert verdicts(run) == ["fail"] * 3


def test_leakage_that_heals_is_no_open_circuit(tmp_path):
    text = edited(DRY, {'duration = "3 h"': 'duration = "3 h"\nmonitor.every = "10 min"'})
    run = Rehearsal(tmp_path, fault("self_healing_spot", "0 h", "2.2 h", "U2"), {"c": text})
    leakage = [row.value for row in run.rows("readings", unit="U2", readout=None, status="ok")]
    assert max(leakage) > 50 * min(leakage)
    assert (verdicts(run), run.left, run.rows("events", kind="unit-doubt")) == (
        ["pass"] * 3,
        {},
        [],
    )


def test_a_supply_that_is_switched_on_from_outside_is_switched_off(tmp_path):
    text = edited(THB, {'{ every = "2 h" }': '{ every = "2 h", where = "room" }'})
    run = Rehearsal(tmp_path, fault("supply_switched_on", "4.4 h", target="ac"), {"c": text})
    run.assert_held("switched on from outside", "supply-on")


@pytest.mark.parametrize(
    ("kind", "target", "reason"),
    [("dead_relay", "scanner3:102", "no-contact"), ("part_open", "U2", "open")],
)
@pytest.mark.parametrize("farads", ["1 nF", "0.47 µF"])
def test_a_rack_with_no_supply_tells_a_dead_relay_from_an_open_part(
    tmp_path, farads, kind, target, reason
):
    rest = {"do": "condition", "duration": "2 h"}
    text = campaign("shelf", READ, rest, READ, part=TINY.replace("10 nF", farads))
    run = Rehearsal(tmp_path, fault(kind, "1 h", target=target), {"c": text}, SHELF)
    assert run.left == {"U2": reason}


def test_a_dead_relay_gives_no_perfect_insulation(tmp_path):
    text = campaign("shelf", READ, lines=(INSULATION, 'limits.insulation = { min = "1 GΩ" }'))
    run = Rehearsal(tmp_path, fault("dead_relay", "0 h", target="scanner3:102"), {"c": text}, SHELF)
    assert verdicts(run) == ["pass", "incomplete", "pass"]


def test_a_welded_bias_relay_does_not_fail_a_small_part_on_its_loss(tmp_path):
    text = QUIET + "limits.df = { rise = 0.001 }\n"
    run = Rehearsal(tmp_path, fault("welded_relay", "2 h", target="scanner2:102"), {"c": text})
    run.assert_held("bias relay of unit U2", "relay")
    assert verdicts(run) == [None] * 3


@pytest.mark.parametrize(("at", "last"), [("0 h", 0), ("0.3 h", 1)])
def test_a_dead_relay_gives_no_curve_that_looks_whole(tmp_path, at, last):
    sweep = 'measure.iv = { voltages = ["10 V", "25 V"], dwell = "300 s" }'
    text = campaign("shelf", READ, part=TINY, lines=(sweep,))
    dead = fault("dead_relay", at, target="scanner3:102")
    run = Rehearsal(tmp_path, dead, {"c": text}, SHELF)
    statuses = [row.status for row in run.rows("readings", unit="U2")]
    assert statuses == ["ok"] * last + ["cut-short"]


def test_a_lot_that_is_cut_off_is_held_also_if_some_of_it_has_failed(tmp_path):
    hot = stress(HOT_AND_HUMID, "6 h", readouts={"every": "1 h"})
    text = campaign("humid", READ, hot, lines=(LCR, 'limits.delta_c = "±0.0001 %"'))
    blown = "".join(fault("fuse_blown", "5 h", target=f"U{n}") for n in (1, 2, 3))
    run = Rehearsal(tmp_path, blown, {"c": text})
    run.assert_held("3 of 3 units look cut off", "common-fault")
    assert (verdicts(run), run.left) == (["fail"] * 3, {})
