"""The live models of a small accelerated test: when they run, and on what."""

import json
from contextlib import closing

import pytest

from bench.analysis import updates
from bench.analysis.worker import Analyst
from bench.store import tables
from bench.wording.models import model_lines
from sequences.journal.facts import Gap
from simulators.faults import Fault
from tests.methods.running import contains, session, written
from tests.support import edited

# Lot 73 at 145 °C has a characteristic life of 9.4 h at 200 V, and 32 h at 170 V.
TWO_VOLTAGES = """
[part]
capacitance = "200 µF"
rated_voltage = "50 V"
max_test_voltage = "200 V"
max_temperature = "150 °C"
simulate_as = "nasa-73"

[groups.lot]
units = "A1..A4, B1..B4"

[cells]
harsh = { rack = "oven1", units = "A1..A4", voltage = "200 V" }
mild = { rack = "oven2", units = "B1..B4", voltage = "170 V" }

[measure]
lcr = [{ frequency = "120 Hz" }]

[limits]
delta_c = "-10 %"

[life]
use = { temperature = "65 °C", voltage = "50 V" }
path = "nasa"

[watch]
every = "15 min"

[tolerance]
voltage = "20 %"

[[steps]]
do = "condition"
temperature = "145 °C"
duration = "8 h"

[[steps]]
do = "stress"
temperature = "145 °C"
duration = "16 h"
readouts = { every = "8 h" }
"""


def stored_rows(running):
    columns = ("kind", "cell", "group_name", "readout", "time_utc", "result")
    with running.station.store.reader.connect() as connection:
        rows = connection.execute(tables.analyses.select().order_by(tables.analyses.c.id))
        return [tuple(getattr(row, name) for name in columns) for row in rows]


def campaign(folder, changes=None):
    return written(folder, edited(TWO_VOLTAGES, changes))


def run_with_a_short_and_a_gap(running):
    running.run_to_stress_hours(9)
    running.lab.schedule([Fault("part_short", running.lab.hours + 0.6, target="oven2:1")])
    gap = Gap(running.station.clock.now(), 2.5, "the program was not running", False)
    running.station.cells[1].rig.record.note(gap)
    return running.finish()


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    folder = tmp_path_factory.mktemp("two-voltages")
    with session(folder, campaign(folder)) as running:
        outcome = run_with_a_short_and_a_gap(running)
        outcome.stored = stored_rows(running)
        with closing(Analyst(running.station.store)) as later:
            later.catch_up()
            later.wait()
        outcome.stored_later = stored_rows(running)
    return outcome


def test_times_are_marked_by_how_they_are_known(ran):
    times = {time["unit"]: time for time in ran.model("life")["times"]}
    shorted = times.pop("B1")
    assert shorted["kind"] == "interval"
    assert shorted["last_good_hours"] <= ran.truth["B1"]["stress_hours"] <= shorted["hours"]
    for unit, time in times.items():
        true_hours = ran.truth[unit]["hours_to_10_pct"]
        assert time["hours"] == pytest.approx(true_hours, rel=0.03)
        assert time["kind"] == ("observed" if true_hours < 16 else "extrapolated")
        assert (time["log_sd"] > 0) == (time["kind"] == "extrapolated")


def test_the_fit_uses_the_measured_stress(ran):
    logged = ran.rows("conditions", cell="mild", phase="counting")
    mean_c = sum(row.temperature_c for row in logged) / len(logged)
    mild = min(ran.model("life")["cells"], key=lambda cell: cell["stress"]["voltage_v"])
    assert mild["stress"]["temperature_c"] == pytest.approx(mean_c, abs=0.001)
    assert mild["stress"]["temperature_c"] != 145


def test_no_life_is_given_for_a_temperature_that_nothing_leads_to(ran):
    life = ran.model("life")
    assert life["use"]["stress"] == {"temperature_c": 145, "voltage_v": 50, "humidity_pct": None}
    assert any("not for 65 °C" in warning for warning in life["warnings"])
    assert contains(ran.model("loss")["parameters"]["n"], 7.5)


def test_it_tells_of_unobserved_hours_and_mixed_failures(ran):
    life = ran.model("life")
    assert life["unobserved_hours"]["mild"] >= 2.5
    assert ran.summary["cells"][1]["unobserved_hours"] >= 2.5
    for result in (life, ran.summary["groups"][0]["forecasts"][1]):
        assert any("mild was unobserved for 2." in warning for warning in result["warnings"])
    assert any("several kinds" in warning for warning in life["warnings"])


def test_before_any_wear_it_is_too_early_and_says_why(ran):
    first = ran.history("life")[0]
    assert first["too_early"]
    assert "no unit has failed" in first["reason"]
    summary = ran.summary | {"state": "running", "models": {"life": [first]}}
    assert list(model_lines(summary)) == [f"Life of lot: too early; {first['reason']}"]


def test_every_readout_has_a_forecast_and_no_update_is_made_twice(ran):
    for cell in ("harsh", "mild"):
        assert [f["readout"] for f in ran.history("forecast") if f["cell"] == cell] == [0, 1, 2]
    assert ran.stored_later == ran.stored
    assert "done" not in ran.summary["models"]


def test_late_updates_give_what_prompt_ones_did(ran, tmp_path, mocker):
    update = mocker.patch.object(Analyst, "update")
    with session(tmp_path, campaign(tmp_path)) as running:
        run_with_a_short_and_a_gap(running)
        assert stored_rows(running) == []
        mocker.stop(update)
        running.opened.analyst.catch_up()
        running.opened.analyst.wait()
        late = stored_rows(running)
    assert [row[:4] for row in late] == [row[:4] for row in ran.stored]
    assert [json.loads(row[-1]) for row in late] == [json.loads(row[-1]) for row in ran.stored]


def test_a_model_that_fails_is_reported_once_and_spares_the_others(tmp_path, mocker):
    mocker.patch.dict(updates.STAGES, life=mocker.Mock(side_effect=FloatingPointError("no")))
    with session(tmp_path, campaign(tmp_path, {'"16 h"': '"1 h"'})) as running:
        running.opened.run(lambda: running.station.finished)
        running.opened.analyst.catch_up()
        running.opened.analyst.wait()
        kinds = [row[0] for row in stored_rows(running)]
        with running.station.store.reader.connect() as connection:
            told = connection.execute(tables.events.select().filter_by(kind="model")).all()
    assert updates.STAGES["life"].call_count == len(told) == kinds.count("done") >= 4
    assert set(kinds) == {"forecast", "failure_modes", "done"}


def test_failures_after_the_last_readout_reach_the_fit(tmp_path):
    one_cell = {
        "A1..A4, B1..B4": "A1..A4",
        'mild = { rack = "oven2", units = "B1..B4", voltage = "170 V" }': "",
        '"A1..A4", voltage = "200 V"': '"A1..A4", voltage = "100 V"',
        'path = "nasa"': "fixed = { n = 7.5, ea_ev = 0.36 }",
    }
    with session(tmp_path, campaign(tmp_path, one_cell)) as running:
        running.run_to_stress_hours(1)
        now = running.lab.hours
        running.lab.schedule(
            Fault("part_short", now + n, target=f"oven1:{n}") for n in (1, 2, 3, 4)
        )
        ran = running.finish()
    assert ran.readout_hours == [0]
    assert [time["kind"] for time in ran.model("life")["times"]] == ["interval"] * 4
    assert "4 of 4 units failed" in ran.summary["models"]["life_shown"][0]["reason"]


def test_a_unit_that_fails_at_once_spoils_the_life_shown(tmp_path):
    changes = {'path = "nasa"': "fixed = { n = 7.5, ea_ev = 0.36 }", '"16 h"': '"1 h"'}
    with session(tmp_path, campaign(tmp_path, changes | {'"170 V"': '"60 V"'})) as running:
        running.lab.schedule([Fault("part_short", 4, target="oven2:1")])
        ran = running.finish()
    assert ran.rows("exits", unit="B1")[0].found_hours == 0
    (mild,) = (each for each in ran.summary["models"]["life_shown"] if each["cell"] == "mild")
    assert "1 of 4 units failed" in mild["reason"]
