"""Each shipped file, run to its end and held against the simulated world's truth."""

import math
import sys
from collections import Counter

import numpy as np
import pytest

from benchmarks.halt_coverage import true_useful_life_hours
from tests.methods.running import contains, run
from tests.support import CONFIG

_EXPECTED_EVENTS = {"unit-failed", "unstable-leakage", "operator", "uncorrected"}


@pytest.fixture
def ran(request, tmp_path):
    """The file that the test is named after."""
    name = request.node.name.removeprefix("test_").replace("_", "-")
    outcome = run(tmp_path, CONFIG / f"{name}.toml")
    yield outcome
    alarms = [row for row in outcome.rows("events") if row.severity != "info"]
    assert [row.message for row in alarms if row.kind not in _EXPECTED_EVENTS] == []


def assert_true_hours(outcome, hours):
    for name, unit in outcome.units.items():
        if not unit["left_test"]:
            assert unit["stress_hours"] == pytest.approx(hours, abs=0.01)
            # Without a bias, the world also counts the soak and the readouts in the band.
            assert outcome.truth[name]["stress_hours"] == pytest.approx(hours, rel=0.01)


def assert_true_changes(outcome, within_pct):
    for name, unit in outcome.units.items():
        if not unit["left_test"]:
            assert unit["delta_c_pct"] == pytest.approx(
                outcome.truth[name]["delta_c_pct"], abs=within_pct
            )


def test_every_file_has_its_test():
    tested = {name.removeprefix("test_").replace("_", "-") for name in dir(sys.modules[__name__])}
    # The demo's test runs thb.toml.
    texts = {path.stem: path.read_text(encoding="utf-8") for path in CONFIG.glob("*.toml")}
    assert {name for name, text in texts.items() if "[[steps]]" in text} - tested == {"thb"}


def test_halt(ran):
    assert_true_hours(ran, 1000)
    assert_true_changes(ran, 0.05)
    life, law = ran.model("life"), ran.truth["H01"]["parameters"]
    for name in ("beta", "n", "ea_ev"):
        assert contains(life["parameters"][name], law[name])
    assert contains(life["use"]["useful_life_hours"], true_useful_life_hours(law))
    for time in life["times"]:
        true_hours = ran.truth[time["unit"]]["hours_to_10_pct"]
        assert time["hours"] == pytest.approx(true_hours, rel=0.02)
        assert time["kind"] == ("observed" if true_hours < 1000 else "extrapolated")
    assert [len(cell["points"]) for cell in life["cells"]] == [5, 5, 5]
    assert set(life["life_against_stress"]) == {"temperature_c", "voltage_v"}
    assert contains(ran.model("loss")["parameters"]["n"], law["n"])

    flagged = {row.unit for row in ran.rows("events", kind="unstable-leakage")}
    assert flagged == {unit for unit, truth in ran.truth.items() if truth["unstable"]} != set()
    # Every return to stress has its transient, and none of them is taken for a failure.
    assert len(ran.rows("readings", status="transient")) >= 15 * 6
    assert ran.rows("exits") == []
    read = {(r.quantity, r.frequency_hz) for r in ran.rows("readings", readout=1)}
    assert read == {("capacitance_f", 120), ("df", 120), ("esr_ohm", 100e3)}
    assert all(
        each["counts"] == {"self-healing": 5} for each in ran.summary["models"]["failure_modes"]
    )


def test_periodic(ran):
    slots = [row.planned_utc for row in ran.rows("slots")]
    assert len(slots) in (60, 61)
    assert set(np.diff(slots) / 3600) <= {11, 12, 13}
    assert len(ran.readout_hours) == len(slots) + 1
    assert_true_changes(ran, 0.05)
    assert ran.summary["verdict"] == "pass"


def test_thb_matrix(ran):
    assert_true_hours(ran, 250)
    assert_true_changes(ran, 0.05)
    loss, law = ran.model("loss"), ran.truth["M01"]["parameters"]
    assert len(loss["cells"]) == 9
    for term, name in (("ea_ev", "ea_ev"), ("gamma_per_v", "per_volt"), ("m", "humidity_exponent")):
        assert contains(loss["parameters"][term], law[name])
    assert contains(loss["life_ratio"], 1 / 0.0087749)
    assert ran.summary["verdict"] == "pass"
    assert ran.summary["models"]["life"][0]["too_early"]


def test_step_stress(ran):
    law = ran.truth["S1"]["parameters"]
    assert ran.readout_hours[:5] == [0, 100, 200, 300, 400]
    assert ran.summary["stress_hours"] < 1000, "it stops once all eight have failed"
    assert_true_changes(ran, 0.05)
    life = ran.model("life")
    assert contains(life["parameters"]["ea_ev"], law["ea_ev"])
    assert life["fixed"] == ["n"]
    assert {time["kind"] for time in life["times"]} == {"observed"}
    # Eight units say little about β, so the scale is what can be held to the truth.
    scale = true_useful_life_hours(law) / (-math.log(0.99)) ** (1 / law["beta"])
    assert life["use"]["characteristic_life_hours"]["estimate"] == pytest.approx(scale, rel=0.1)
    assert ran.summary["models"]["failure_modes"][0]["readout"] == len(ran.readout_hours) - 1


def test_burn_in(ran):
    weak = {unit for unit, truth in ran.truth.items() if truth["runaway"]}
    assert 0 < len(weak) < 8
    assert {row.unit: row.reason for row in ran.rows("exits")} == dict.fromkeys(weak, "runaway")
    assert {name for name, unit in ran.units.items() if unit["verdict"] == "fail"} == weak
    assert not any(truth["short"] for truth in ran.truth.values()), "each came off in time"
    for name, unit in ran.units.items():
        assert unit["stress_hours"] == pytest.approx(ran.truth[name]["stress_hours"], abs=0.02)


def test_storage(ran):
    assert ran.readout_hours == [0, 10, 31.6, 100, 316, 1000]
    assert_true_hours(ran, 1000)
    assert_true_changes(ran, 0.3)
    assert ran.summary["verdict"] == "pass"


def test_dc_life(ran):
    assert_true_hours(ran, 1000)
    # The readings also show the 0.3 % of moisture that the oven drives out.
    assert_true_changes(ran, 0.4)
    factor = 1.25**9 * math.exp(0.7 * 11604.518 * (1 / 328.15 - 1 / 358.15))
    assert ran.model("life_shown")["life_hours"] == pytest.approx(1000 * factor, rel=0.02)


def test_bias_cycles(ran):
    assert ran.readout_hours == [0, 72, 72, 144, 144, 216, 216]
    assert_true_hours(ran, 216)
    assert_true_changes(ran, 0.05)
    times = [row.time_utc for row in ran.rows("readouts")]
    assert np.diff(times)[1::2] / 3600 == pytest.approx([96] * 3, abs=0.1)


def test_absorption(ran):
    for fit in ran.model("absorption")["units"]:
        truth = ran.truth[fit["unit"]]
        assert fit["capacitance_f"]["estimate"] == pytest.approx(truth["absorption_f"], rel=0.01)
        assert fit["m"]["estimate"] == pytest.approx(
            truth["parameters"]["absorption_exponent"], abs=0.005
        )
    counts = Counter(row.quantity for row in ran.rows("readings", measurement="absorption"))
    assert counts == {"polarisation_a": 39, "depolarisation_a": 39}


def test_iv_sweep(ran):
    for fit in ran.model("schottky")["units"]:
        currents = (each for each in ran.served if each.frequency_hz is None)
        true = [each.values for each in currents if each.units[0][1] == fit["unit"]]
        volts, amperes = ([each[key] for each in true] for key in ("voltage_v", "leakage_a"))
        assert volts == pytest.approx([20, 40, 60, 80, 100], rel=0.01)
        slope = np.polyfit(np.sqrt(volts), np.log(amperes), 1)[0]
        assert fit["slope_per_sqrt_v"]["estimate"] == pytest.approx(slope, rel=0.02)


def test_frequency_sweep(ran):
    true = {(each.units[0][1], each.frequency_hz): each.values for each in ran.served}
    readings = ran.rows("readings", quantity="capacitance_f", status="ok")
    assert len(readings) == 4 * 25
    for row in readings:
        # Open/short correction leaves the bus's capacitance against the leads' inductance.
        within = 0.001 if row.frequency_hz < 300e3 else 0.01
        true_f = true[row.unit, row.frequency_hz]["capacitance_f"]
        assert row.value == pytest.approx(true_f, rel=within)


def test_breakdown(ran):
    for name, unit in ran.units.items():
        assert unit["left_test"] == "breakdown"
        assert unit["results"]["breakdown_v"] == pytest.approx(
            ran.truth[name]["breakdown_v"], abs=30
        )
    fit, law = ran.model("breakdown"), ran.truth["K01"]["parameters"]
    true_v = np.array([truth["breakdown_v"] for truth in ran.truth.values()])
    beta = fit["beta"]["estimate"]
    assert fit["characteristic_v"]["estimate"] == pytest.approx(
        np.mean(true_v**beta) ** (1 / beta), rel=0.01
    )
    assert contains(fit["beta"], law["breakdown_beta"])


def test_iec60831_ageing(ran):
    assert_true_hours(ran, 1500)
    assert_true_changes(ran, 0.3)
    assert ran.model("life_shown")["life_hours"] == pytest.approx(11176, rel=0.01)
    assert {round(row.stress_hours) for row in ran.rows("bursts")} == {750}
    assert ran.summary["standard"]["claim"] == "met"


def test_damp_heat(ran):
    assert_true_hours(ran, 504)
    assert_true_changes(ran, 0.4)
    assert ran.summary["standard"]["claim"] == "met"


def test_thb_grade(ran):
    assert_true_hours(ran, 1000)
    assert_true_changes(ran, 0.4)
    standard = ran.summary["standard"]
    assert (standard["title"], standard["claim"]) == ("IEC 60384-14 grade III B", "met")
    assert not any(limit["confirmed"] for limit in standard["limits"])


def test_endurance(ran):
    assert_true_hours(ran, 1000)
    assert_true_changes(ran, 0.4)
    assert [int(row.stress_hours) for row in ran.rows("bursts") if row.pulses] == list(range(1000))
    assert ran.summary["cells"][0]["pulses"] == 1000
    weak = {unit for unit, truth in ran.truth.items() if truth["breakdown_v"] < 1000 * math.sqrt(2)}
    assert weak == {name for name, unit in ran.units.items() if unit["verdict"] == "fail"} != set()
    standard = ran.summary["standard"]
    assert all(condition["met"] for condition in standard["conditions"])
    assert standard["claim"] == "not met"


def test_charge_discharge(ran):
    assert ran.summary["cells"][0]["pulses"] == 10_000
    assert all(truth["delta_c_pct"] < -0.3 for truth in ran.truth.values())
    assert_true_changes(ran, 0.03)


def test_impulse(ran):
    rows = ran.rows("readings", quantity="impulse_passed")
    assert [row.voltage_v for row in rows] == pytest.approx([2500 / math.sqrt(2.2)] * 6)
    assert {row.unit: row.value for row in rows} == {
        u: not t["short"] for u, t in ran.truth.items()
    }
    assert ran.summary["verdict"] == "pass"


def test_flammability(ran):
    for name, unit in ran.units.items():
        assert unit["results"] == {"flammability_passed": not ran.truth[name]["short"]}
        assert ran.truth[name]["delta_c_pct"] < 0, "the pulses reached it"
    assert ran.summary["verdict"] == "pass"


def test_irradiation(ran):
    assert [row.dose_gy for row in ran.rows("readouts")] == [0, 1e4, 2e4, 3e4, 4e4, 5e4]
    assert_true_changes(ran, 0.03)
    assert ran.summary["groups"][0]["forecasts"][0]["axis"] == "dose_gy"
    for name, unit in ran.units.items():
        true_gy = 5e4 * -10 / ran.truth[name]["delta_c_pct"]
        assert unit["forecast"]["hours_to_limit"]["estimate"] == pytest.approx(true_gy, rel=0.05)


def test_weighing(ran):
    for name, truth in ran.truth.items():
        moist, dry = (row.value for row in ran.rows("readings", quantity="mass_g", unit=name))
        assert dry == pytest.approx(1000 * truth["mass_kg"], abs=0.001)
        assert moist / dry == pytest.approx(1.005, abs=0.001)
        assert ran.units[name]["results"] == {"mass_g": dry}


def test_spreadsheet(ran):
    places = {name: (unit["group"], unit["position"]) for name, unit in ran.units.items()}
    assert len(places) == 6
    assert places["2614-005"] == ("lot 2614", 9)
    for row in ran.rows("readings", quantity="capacitance_f"):
        assert row.value == pytest.approx(ran.truth[row.unit]["capacitance_f"], rel=0.001)
