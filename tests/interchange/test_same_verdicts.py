"""One THB campaign reaches the same verdicts on every bench, by changing only the bench file."""

import pytest

from bench.results.summary import all_summaries
from bench.store import tables
from drivers.registry import find_model, model_names
from tests.support import BENCH, simulation, small_bench, small_campaign

HOURS = 48
AC = {
    '"-10 %"': '"-0.3 %"',
    '"5 min"': '"15 min"\nlog_every = "1 h"',
    '"240 VAC"': '"295 VAC"',
    '"12 h"': f'"{HOURS} h"',
    '"4 h"': '"24 h"',
}
# The simulated parts wear alike at a DC voltage and at half of it in AC.
DC = AC | {'"240 VAC"': '"590 VDC"', '"310 VAC"': '"630 VDC"'}
LCR_ONLY = AC | {'insulation = { voltage = "100 V", after = "60 s" }': ""}
VERDICTS = {"A1": "pass", "A2": "pass", "B1": "fail", "B2": "fail"}

LCR_METERS = ["e4980a", "hp4284a", "hp4192a"]
CHAMBERS = ["weiss-simserv", "weiss-ascii2", "weiss-ascii1", "espec", "watlow-f4", "watlow-f4t"]
DC_SUPPLIES = {"genesys": "2.6 A", "n5700": "1.3 A", "bertan225": "30 mA"}
AC_SOURCE = 'model = "ac6800", resource = "sim", max_voltage = "310 V", max_current = "2.5 A"'
ELECTROMETER = 'model = "keithley6517b", resource = "sim"'
IM6_RECORDER = (
    'model = "im6", recorder_input = "scanner:213", options = { low_resistor = "10 MΩ", '
    'low_output = "0.5 V", high_resistor = "100 GΩ", high_output = "2.5 V" }'
)
MANUAL_CHAMBER = {'model = "weiss-simserv"\nresource = "sim"': 'model = "manual"\nrole = "chamber"'}
MANUAL_SUPPLY = {'model = "ac6800", resource = "sim"': 'model = "manual", role = "supply"'}
NO_RELAYS = {
    BENCH[BENCH.index("[racks.humid.relays]") :]: "",
    f"electrometer = {{ {ELECTROMETER} }}": "",
    'insulation = "electrometer"': "",
}
SCANNER = 'scanner = { model = "34970a", resource = "sim", cards = ["34903A", "34901A"] }'
THERMOCOUPLE = {"positions = 4": 'positions = 4\nthermocouple = "scanner:220"'}


def outcome(folder, bench_changes, campaign_changes):
    """The units and their last readings, once the run has proved safe and its hours true."""
    bench, campaign = small_bench(folder, bench_changes), small_campaign(folder, campaign_changes)
    with simulation(bench, [campaign], folder / "data") as opened:
        opened.run(until=lambda: opened.station.finished or opened.world.lab.hours > HOURS + 200)
        opened.shut_down()
        account = opened.world.account()
        with opened.station.store.reader.connect() as connection:
            (summary,) = all_summaries(connection)
            readings = connection.execute(tables.readings.select()).all()
            troubles = [
                (event.kind, event.message)
                for event in connection.execute(tables.events.select())
                if event.severity != "info" and event.kind not in ("unit-failed", "uncorrected")
            ]
    assert (summary["state"], troubles) == ("completed", [])
    assert (account["hazards"], opened.unconfirmed) == ([], {})
    assert {unit["unit"]: unit["verdict"] for unit in summary["units"]} == VERDICTS
    assert {r.status for r in readings if r.readout is not None} <= {"ok", "repeated"}
    assert HOURS <= summary["stress_hours"] < HOURS + 0.01
    assert account["true_stress_hours"]["small"] == pytest.approx(
        dict.fromkeys(VERDICTS, HOURS), rel=0.005
    )
    last = {(r.unit, r.quantity): r.value for r in readings}
    return {unit["unit"]: unit["delta_c_pct"] for unit in summary["units"]}, last


@pytest.fixture(scope="module")
def usual(tmp_path_factory):
    return outcome(tmp_path_factory.mktemp("usual"), {}, AC)


def assert_same_loss(found, usual):
    assert found[0] == pytest.approx(usual[0], abs=0.15)


def test_the_lists_here_hold_every_model():
    def of(role):
        return {name for name in model_names() if find_model(name).roles == {role}}

    assert of("lcr") == set(LCR_METERS)
    assert of("chamber") == {*CHAMBERS, "eurotherm"}, "which has no humidity"
    assert of("supply") == {*DC_SUPPLIES, "ac6800"}


@pytest.mark.parametrize("model", LCR_METERS[1:])
def test_each_lcr_meter(tmp_path, usual, model):
    assert_same_loss(outcome(tmp_path, {'"e4980a"': f'"{model}"'}, AC), usual)


@pytest.mark.parametrize("model", CHAMBERS[1:])
def test_each_humidity_chamber(tmp_path, usual, model):
    assert_same_loss(outcome(tmp_path, {'"weiss-simserv"': f'"{model}"'}, AC), usual)


@pytest.mark.parametrize(("model", "amperes"), DC_SUPPLIES.items())
def test_each_dc_supply(tmp_path, usual, model, amperes):
    supply = (
        f'model = "{model}", resource = "sim", max_voltage = "600 V", max_current = "{amperes}"'
    )
    changes = {AC_SOURCE: supply, 'rating = "1 kV"': 'rating = "1 kV"\nsense_protected = true'}
    assert_same_loss(outcome(tmp_path, changes, DC), usual)


def test_the_keithley_2700(tmp_path, usual):
    changes = {'"34970a"': '"keithley2700"', '"34903A", "34901A"': '"7700", "7700"'}
    assert_same_loss(outcome(tmp_path, changes | THERMOCOUPLE, AC), usual)


@pytest.mark.parametrize("meter", ['model = "im6"', IM6_RECORDER], ids=["typed", "recorder"])
def test_the_im6(tmp_path, usual, meter):
    found = outcome(tmp_path, {ELECTROMETER: meter}, AC)
    assert_same_loss(found, usual)
    for unit in VERDICTS:
        key = (unit, "insulation_ohm")
        assert found[1][key] == pytest.approx(usual[1][key], rel=0.15)


def test_a_manual_chamber_on_a_relay_rack(tmp_path, usual):
    assert_same_loss(outcome(tmp_path, MANUAL_CHAMBER | THERMOCOUPLE, AC), usual)


@pytest.mark.parametrize("sensor", [{SCANNER: ""}, THERMOCOUPLE], ids=["typed", "thermocouple"])
def test_only_an_lcr_meter_with_a_manual_chamber_and_supply(tmp_path, usual, sensor):
    changes = NO_RELAYS | MANUAL_CHAMBER | MANUAL_SUPPLY | sensor
    assert_same_loss(outcome(tmp_path, changes, LCR_ONLY), usual)
