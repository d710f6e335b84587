"""The shipped THB campaign, whole, through the command line."""

from collections import Counter

import pytest

from tests.support import CONFIG, capbench, capbench_json, exported


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    return tmp_path_factory.mktemp("thb")


@pytest.fixture(scope="module")
def result(data):
    return capbench_json(
        "simulate", CONFIG / "thb.toml", "--bench", CONFIG / "bench.toml", "--data", data
    )


@pytest.fixture(scope="module")
def rows(data, result):
    return [row for row in exported("thb", data) if row["group"]]


def test_thb_grade_passes_and_standard_fails(result):
    (campaign,) = result["campaigns"]
    assert (campaign["state"], campaign["verdict"]) == ("completed", "fail")
    assert campaign["simulated"] is True
    assert Counter((unit["group"], unit["verdict"]) for unit in campaign["units"]) == {
        ("thb-grade", "pass"): 24,
        ("standard", "fail"): 24,
    }
    assert [group["verdict"] for group in campaign["groups"]] == ["pass", "fail"]


def test_it_causes_no_hazard(result):
    assert result["simulation"]["hazards"] == []


def test_stress_hours_agree_with_the_world(result):
    true_hours = result["simulation"]["true_stress_hours"]["thb"]
    for unit in result["campaigns"][0]["units"]:
        assert unit["stress_hours"] == pytest.approx(1000, abs=0.01)
        assert unit["stress_hours"] == pytest.approx(true_hours[unit["unit"]], rel=0.005)
    assert result["simulation"]["hours"] > 1030, "ramps and readouts are not stress"


def test_every_unit_has_every_value_once(rows):
    good = Counter(
        (row["unit"], row["readout"], row["quantity"])
        for row in rows
        if row["readout"] and row["status"] == "ok"
    )
    # Two baselines, every 24 h up to 984 h, 1000 h hot, and after recovery.
    assert len(good) == 48 * (2 + 41 + 2) * 5
    assert set(good.values()) == {1}
    quantities = {quantity for _, _, quantity in good}
    assert quantities == {"capacitance_f", "df", "esr_ohm", "insulation_ohm", "leakage_a"}


def test_the_current_under_ac_is_never_called_leakage(rows):
    monitored = [row for row in rows if not row["readout"]]
    assert {row["quantity"] for row in monitored} == {"ac_current_a"}
    assert float(monitored[0]["value"]) == pytest.approx(0.035, rel=0.15)


def test_the_change_is_between_room_readings(result, rows):
    farads = {
        int(row["readout"]): float(row["value"])
        for row in rows
        if (row["unit"], row["quantity"], row["status"]) == ("A01", "capacitance_f", "ok")
    }
    assert farads[1] / farads[0] == pytest.approx(0.985, abs=0.005), "the part is hot"
    unit = result["campaigns"][0]["units"][0]
    assert unit["delta_c_pct"] == pytest.approx(100 * (farads[44] / farads[0] - 1))


def test_a_unit_is_read_again_before_it_is_failed(rows):
    repeated = {row["unit"] for row in rows if row["status"] == "repeated"}
    assert repeated >= {f"B{number:02}" for number in range(1, 25)}


def test_status_shows_the_same_with_each_units_forecast(data, result):
    status = capbench_json("status", "--data", data)
    assert status == {"campaigns": result["campaigns"]}
    good, poor = (status["campaigns"][0]["units"][i]["forecast"] for i in (0, -1))
    assert good["hours_to_limit"]["lower"] > 1000
    assert 150 < poor["hours_to_limit"]["estimate"] < 500
    assert poor["trend_pct_per_hour"] < 0
    table = capbench("status", "--data", data).stdout
    assert "SIMULATED" in table
    assert "verdict FAIL" in table
