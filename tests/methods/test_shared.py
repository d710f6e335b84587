"""What every method has: readout plans, limits, stop rules and orders."""

import pytest

from bench.errors import BadInput
from bench.files.reading import read_checked
from benchmarks.readout_time import GOAL, time_readout
from simulators.faults import Fault
from tests.methods.running import BENCH, PART, example, run, session, written
from tests.support import edited

# At this stress, a standard part loses 10 % in about 65 h.
HARSH = f"""
rack = "humid"
{PART}
[groups.lot]
units = "U1..U3"

[measure]
lcr = [{{ frequency = "1 kHz" }}]

[limits]
delta_c = "-10 %"

[[steps]]
do = "stress"
temperature = "95 °C"
humidity = "95 %RH"
voltage = "310 VAC"
duration = "12 h"
readouts = {{ every = "5 h" }}
monitor = {{ every = "12 h" }}
"""
EVERY = 'readouts = { every = "5 h" }'
LAST = 'monitor = { every = "12 h" }'


def harsh(folder, changes=None, name="test"):
    return written(folder, edited(HARSH, changes), name)


def test_listed_log_spaced_and_regular_readouts_combine(tmp_path):
    plan = (
        'readouts = { every = "5 h", at = ["7 h"], log_spaced = { first = "1 h", per_decade = 2 } }'
    )
    assert run(tmp_path, harsh(tmp_path, {EVERY: plan})).readout_hours == [0, 1, 3.16, 5, 7, 10, 12]


def test_hot_and_room_readouts_each_have_their_own_baseline(tmp_path):
    room = '[[steps]]\ndo = "readout"\n'
    ran = run(tmp_path, harsh(tmp_path, {"[[steps]]": room + "[[steps]]", LAST: f"{LAST}\n{room}"}))
    assert [row.basis for row in ran.rows("readouts")] == ["room", *["95 °C/95 %RH"] * 4, "room"]
    cold, hot, *_ = ran.rows("readings", unit="U1", quantity="capacitance_f")
    assert hot.value / cold.value < 0.99, "heat alone moves C by more than the wear does"
    *_, last_hot, last_cold = ran.rows("assessments", unit="U1")
    for assessed in (last_hot, last_cold):
        assert assessed.delta_c_pct == pytest.approx(ran.truth["U1"]["delta_c_pct"], abs=0.4)


@pytest.mark.parametrize(
    ("limit", "reason"),
    [
        ('delta_c = "-0.2 %"', "ΔC/C"),
        ("df = { rise = 0.0002 }", "DF up by"),
        ("df = { max = 0.0005 }", "DF"),
        ('esr = { change = "+50 %" }', "ESR +"),
        ('insulation = { min = "1 TΩ" }', "insulation"),
        ('leakage = { max = "10 pA" }', "leakage"),
    ],
)
def test_a_limit_fails_a_unit_only_after_a_second_reading(tmp_path, limit, reason):
    changes = {
        'delta_c = "-10 %"': limit,
        "U1..U3": "U1",
        EVERY: 'readouts = { where = "room" }',
        "[limits]": 'insulation = { voltage = "100 V" }\n[limits]',
    }
    ran = run(tmp_path, harsh(tmp_path, changes))
    assert ran.units["U1"]["verdict"] == "fail"
    assert ran.units["U1"]["reason"].startswith(reason)
    failed_at = ran.rows("assessments", verdict="fail")[0].readout
    first_tries = ran.rows("readings", readout=failed_at, status="repeated")
    kept = {row.quantity for row in ran.rows("readings", readout=failed_at, status="ok")}
    assert {row.quantity for row in first_tries} <= kept
    assert any(row.note.startswith(reason) for row in first_tries)


def test_a_bad_contact_is_read_again_and_fails_nobody(tmp_path):
    changes = {'delta_c = "-10 %"': 'esr = { max = "10 Ω", change = "+400 %" }'}
    changes[EVERY] = 'readouts = { where = "room" }'
    with session(tmp_path, harsh(tmp_path, changes | {'"12 h"\nread': '"2 h"\nread'})) as running:
        running.run_to_stress_hours(1)
        running.lab.schedule([Fault("bad_contact", running.lab.hours, target="humid:2")])
        ran = running.finish()
    first, second = ran.rows("readings", unit="U2", quantity="esr_ohm", readout=1)
    assert (first.status, second.status) == ("repeated", "ok")
    assert first.value > 2 * second.value
    assert ran.summary["verdict"] == "pass"


def test_it_stops_at_a_number_of_failures(tmp_path):
    changes = {'"-10 %"': '"-1 %"\n[stop]\nfailures = 2', '"12 h"\nread': '"100 h"\nread'}
    ran = run(tmp_path, harsh(tmp_path, changes))
    fails = [row.readout for row in ran.rows("assessments", verdict="fail")]
    assert len(ran.readout_hours) - 1 == fails[1]
    assert ran.summary["stress_hours"] == pytest.approx(ran.truth["U1"]["stress_hours"], abs=0.05)
    assert ran.summary["stress_hours"] < 30


def test_a_stop_between_readouts_still_reads_the_survivors(tmp_path):
    with session(
        tmp_path, harsh(tmp_path, {'"-10 %"': '"-10 %"\n[stop]\nfailures = 1'})
    ) as running:
        running.run_to_stress_hours(6)
        running.lab.schedule([Fault("part_short", running.lab.hours + 0.1, target="humid:2")])
        ran = running.finish()
    assert 6 <= ran.readout_hours[-1] == round(ran.summary["stress_hours"], 2) < 8
    assert [unit["verdict"] for unit in ran.units.values()] == ["incomplete", "fail", "incomplete"]


def test_failed_units_can_be_taken_off(tmp_path):
    changes = {
        '"-10 %"': '"-0.15 %"\n[stop]\nremove_failed = true',
        "[measure]": '[groups.good]\nunits = "G1"\npart = { simulate_as = "thb-grade" }\n[measure]',
        '"12 h"\nread': '"20 h"\nread',
    }
    ran = run(tmp_path, harsh(tmp_path, changes))
    assert [unit["left_test"] for unit in ran.units.values()] == ["failed"] * 3 + [None]
    for name, unit in ran.units.items():
        assert unit["stress_hours"] == pytest.approx(ran.truth[name]["stress_hours"], abs=0.05)
    assert (
        ran.units["U1"]["stress_hours"]
        < ran.units["G1"]["stress_hours"]
        == pytest.approx(20, abs=0.01)
    )


@pytest.mark.parametrize("where", ["chamber", "room"])
def test_finishing_by_hand_takes_a_last_readout_and_passes_nothing(tmp_path, where):
    campaign = harsh(tmp_path, {EVERY: f'readouts = {{ every = "5 h", where = "{where}" }}'})
    with session(tmp_path, campaign) as running:
        running.run_to_stress_hours(2)
        running.order("finish")
        ran = running.finish()
    assert ran.readout_hours == [0, pytest.approx(ran.truth["U1"]["stress_hours"], abs=0.3)]
    assert ran.summary["verdict"] == "incomplete"


def test_finishing_among_the_cycles_passes_nothing(tmp_path):
    with session(tmp_path, example(tmp_path, "charge-discharge", {"Z12": "Z02"})) as running:
        running.run_until(lambda: running.station.cells[0].rig.progress.pulses.total() >= 300)
        running.order("finish")
        ran = running.finish()
    assert ran.units["Z01"]["reason"] == "step 2 has 300 of 10000 cycles"
    assert ran.summary["verdict"] == "incomplete"


def test_extending_and_withdrawing_are_on_record_and_outlast_a_restart(tmp_path):
    campaign = harsh(tmp_path)
    with session(tmp_path, campaign) as running:
        running.run_to_stress_hours(6)
        running.order("extend", hours=5.0, note="the customer asked")
        running.order("withdraw", unit="U2")
        with pytest.raises(BadInput, match="is on test"):
            running.order("withdraw", unit="U9")
        running.run_to_stress_hours(8)
    with session(tmp_path, campaign) as running:
        ran = running.finish()
    assert ran.readout_hours == [0, 5, 10, 12, 15, 17]
    assert [(row.kind, row.given_by) for row in ran.rows("orders")] == [
        ("extend", "tester"),
        ("withdraw", "tester"),
    ]
    assert [unit["verdict"] for unit in ran.units.values()] == ["pass", "incomplete", "pass"]
    for name, unit in ran.units.items():
        assert unit["stress_hours"] == pytest.approx(ran.truth[name]["stress_hours"], abs=0.3)
    assert ran.summary["groups"][0]["forecasts"][0]["at_hours"] == pytest.approx(17, abs=0.01)


def test_cycles_of_stress_cannot_be_extended(tmp_path):
    campaign = example(tmp_path, "bias-cycles", {})
    with (
        session(tmp_path, campaign) as running,
        pytest.raises(BadInput, match="cannot be extended"),
    ):
        running.order("extend", hours=5.0)


def test_a_failed_impulse_test_fails_the_unit(tmp_path):
    changes = {'"310 VAC"': '"50 VAC"', '"100 V"': '"50 V"', "I1..I6": "I1..I2"}
    ran = run(tmp_path, example(tmp_path, "impulse", changes))
    assert all(truth["short"] for truth in ran.truth.values())
    assert [unit["results"]["impulse_passed"] for unit in ran.units.values()] == [0, 0]
    assert ran.summary["verdict"] == "fail"


def test_an_operator_records_a_result_of_the_files_own(tmp_path):
    own = 'text = "Measure its width."\nrecord = { quantity = "width_mm", min = 10, max = 20 }'
    ran = run(tmp_path, example(tmp_path, "flammability", {'task = "flammability"': own}))
    assert [unit["results"] for unit in ran.units.values()] == [{"width_mm": 15}] * 6
    assert ran.summary["verdict"] is None


def test_units_that_hold_the_whole_ramp_count_as_survivors(tmp_path):
    changes = {'"5 kV"': '"2.9 kV"', '"50 s"': '"10 s"', "K16": "K10"}
    ran = run(tmp_path, example(tmp_path, "breakdown", changes))
    strong = {unit for unit, truth in ran.truth.items() if truth["breakdown_v"] > 2900}
    assert {u for u, unit in ran.units.items() if "withstood_v" in unit["results"]} == strong
    assert 0 < ran.model("breakdown")["breakdowns"] == 10 - len(strong) < 10


def test_a_readout_takes_little_longer_than_its_instruments(tmp_path):
    assert (
        1
        <= time_readout(
            example(
                tmp_path,
                "spreadsheet",
                {'units_from = "spreadsheet.csv"': 'groups = { lot = { units = "A1..A4" } }'},
            )
        ).ratio
        <= GOAL
    )


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("breakdown", {"destroy_units = true": ""}, "consent"),
        ("breakdown", {'"readout"': '"readout"\n[[steps]]\ndo = "readout"'}, "must come last"),
        ("breakdown", {'"5 kV"': '"3 kVAC"'}, "would pass for a breakdown"),
        ("endurance", {"E01..E12": "E01..E20"}, "test fewer at once"),
        ("endurance", {'"0.1 s"': '"0.2 s"'}, "the host cannot time a pulse"),
        ("endurance", {'every = "1 h" }': 'every = "10 min" }'}, "surges would be missed"),
        ("endurance", {'class = "X2"': ""}, "depends on the class"),
        ("thb-grade", {'"24 h" }': '"24 h", leakage_limit = "1 mA" }'}, "needs a DC bias"),
        ("charge-discharge", {"10000": "10050"}, "100 pulses at a time"),
        ("impulse", {'"X2"': '"X3"'}, "needs the part's class"),
        ("halt", {', voltage = "30 V"': ""}, "depends on voltage"),
        ("halt", {"confidence = 0.9": 'model = "lifsa"'}, "there is no model"),
        ("halt", {"confidence = 0.9": "fixed = { Ea = 0.4 }"}, "ea_ev"),
        ("halt", {"confidence = 0.9": "fixed = { sigma = 0.4 }"}, "is beta"),
        ("halt", {'delta_c = "-10 %"': 'df = { at = "120 Hz" }'}, "limits nothing"),
        ("thb-grade", {"grade-iiib": "grade-3b"}, "did you mean"),
        ("weighing", {'task = "weigh"': 'task = "irradiate"'}, "go together"),
    ],
)
def test_what_cannot_work_is_refused(tmp_path, name, changes, message):
    with pytest.raises(BadInput, match=message):
        read_checked(BENCH, [example(tmp_path, name, changes)])


@pytest.mark.parametrize(("first", "message"), [(False, "no readout at the end"), (True, "first")])
def test_a_limit_that_would_go_unjudged_is_refused(tmp_path, first, message):
    other = '[[steps]]\ndo = "readout"\nmeasure = { lcr = [{ frequency = "10 kHz" }] }\n'
    usual = '[[steps]]\ndo = "readout"\n'
    before, after = (other, usual) if first else (usual, other)
    changes = {"[[steps]]": before + "[[steps]]", EVERY: "", LAST: after}
    with pytest.raises(BadInput, match=message):
        read_checked(BENCH, [harsh(tmp_path, changes)])


def test_a_unit_whose_relay_opened_has_withstood_nothing(tmp_path):
    changes = {"K01..K16": "K01..K02", '"5 kV"': '"500 V"', '"50 s"': '"5 s"'}
    with session(tmp_path, example(tmp_path, "breakdown", changes)) as running:
        rig = running.station.cells[0].rig
        running.run_until(lambda: "K01" in rig.progress.exits)
        switch, channel = rig.rack.wiring.measure[1]
        switch.set_relays(open=[channel])
        running.run_until(lambda: rig.progress.state == "completed")
        assert ("K01", "breakdown") not in rig.progress.measured
        assert ("K02", "breakdown") in rig.progress.measured
