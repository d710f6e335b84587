import pytest

from bench.cli import contact
from bench.store.corrections import load_corrections
from bench.store.facts import InstrumentSeen
from bench.store.reader import Reader
from drivers.testers.keithley6517b import Keithley6517B
from simulators.faults import Fault
from tests.contact.helpers import STARTER, command, served
from tests.store.helpers import open_store, sql
from tests.support import small_bench


def fitting(bench, monkeypatch, *, opens="open"):
    """A person who does as asked, or who leaves something else where the opens belong."""

    def fit(question):
        standard = question.details["standard"]
        bench.lab.hands.fit("humid", opens if standard == "open" else standard)
        return {}

    monkeypatch.setattr(contact, "_ask", fit)


@pytest.mark.parametrize("model", ["e4980a", "hp4284a", "hp4192a"])
def test_the_correction_brings_esr_to_the_truth(tmp_path, monkeypatch, model):
    data, at = tmp_path / "data", ("--frequency", "100kHz")
    with served(tmp_path, {"e4980a": model}) as bench:
        fitting(bench, monkeypatch)
        taken = bench.run("correct", "--data", data, "--positions", "2", *at)
        assert taken.status == 0, taken.err
        bench.lab.hands.fit("humid", None)
        read = bench.run("measure", "--position", 2, "--data", data, *at).json
        truth = bench.lab.truth("lot", "U2", frequency_hz=1e5)
        other = bench.run("measure", "--position", 3, "--data", data)
        assert bench.lab.hazards == []
    assert read["raw"]["esr_ohm"] > 3 * truth["esr_ohm"]
    assert read["esr_ohm"] == pytest.approx(truth["esr_ohm"], rel=0.05)
    assert read["capacitance_f"] == pytest.approx(truth["capacitance_f"], rel=0.005)
    assert (read["corrected"], other.json["corrected"]) == (True, False)
    assert read["simulated"] or model == "hp4192a", "which has no identity to carry the mark"
    assert "no correction" in other.err
    assert sql(data, "SELECT position, time_utc > 1.7e9 FROM corrections") == [(2, 1)]


@pytest.mark.parametrize("model", ["e4980a", "hp4284a", "hp4192a"])
def test_a_simulated_rack_is_corrected_whole_with_no_questions(tmp_path, model):
    bench = small_bench(tmp_path, {"e4980a": model})
    ran = command("correct", "--bench", bench, "--data", tmp_path)
    assert "Stored 16 corrections" in ran.out, ran.err


def test_a_part_left_in_its_holder_stores_nothing(tmp_path, monkeypatch):
    with served(tmp_path) as bench:
        fitting(bench, monkeypatch, opens=None)
        ran = bench.run("correct", "--data", tmp_path, "--positions", "1", "--frequency", "1k")
    assert (ran.status, "position 1: the open reads" in ran.err) == (1, True)
    assert sql(tmp_path, "SELECT * FROM corrections") == []


def test_the_leads_are_corrected_and_a_simulated_correction_never_serves_a_real_meter(tmp_path):
    common = ("--bench", STARTER / "bench.toml", "--data", tmp_path, "--json")
    taken = command("correct", *common, typed="\n")
    assert [each["position"] for each in taken.json["corrections"]] == [None] * 4
    read = command("measure", *common, "--frequency", "100k").json
    assert (read["corrected"], read["esr_ohm"]) == (True, pytest.approx(0.03, rel=0.3))
    with open_store(tmp_path) as store:
        store.append([InstrumentSeen("lcr", "e4980a", "E4980A,MY123", None, False, None, None)])
    with Reader.of_folder(tmp_path) as reader, reader.connect() as connection:
        assert load_corrections(connection, "main", "lcr") == {}
        assert load_corrections(connection, "main", "lcr", simulated=True)


@pytest.mark.parametrize("arguments", [("measure", "--position", 1), ("correct", "--data")])
def test_a_rack_under_bias_is_left_alone(tmp_path, arguments):
    with served(tmp_path) as bench:
        bench.leave_under_stress()
        ran = bench.run(*arguments, *([tmp_path] * (arguments[0] == "correct")))
        assert (bench.supply_v() > 200, bench.lab.hazards) == (True, [])
    assert (ran.status, '"ac" is on' in ran.err) == (1, True)


def test_units_left_charged_are_drained_before_the_meter_sees_them(tmp_path):
    with served(tmp_path) as bench:
        bench.leave_under_stress()
        with bench.instruments() as named:
            named["ac"].switch_off()
        read = bench.run("measure", "--position", 1).json
        assert read["capacitance_f"] == pytest.approx(0.47e-6, rel=0.1)
        assert bench.lab.hazards == []


def test_a_stuck_relay_gives_no_reading(tmp_path):
    with served(tmp_path) as bench:
        with bench.instruments() as named:
            named["scanner"].set_relays(close=[106])
        bench.lab.schedule([Fault("welded_relay", 0, None, "scanner:106")])
        ran = bench.run("measure", "--position", 1)
    assert (ran.status, ran.out, "stuck" in ran.err) == (1, "", True)


def test_ctrl_c_in_an_insulation_reading_leaves_the_unit_cold(tmp_path, mocker):
    mocker.patch.object(Keithley6517B, "read_current", side_effect=KeyboardInterrupt)
    switch_off = mocker.spy(Keithley6517B, "switch_off")
    with served(tmp_path) as bench:
        ran = bench.run("measure", "--position", 1, "--voltage", "100", "--after", "0")
        with bench.instruments() as named:
            assert named["scanner"].closed_relays(range(101, 115)) == {113, 114}
        assert bench.lab.hazards == []
    assert (ran.status != 0, switch_off.call_count) == (True, 2)


@pytest.mark.parametrize(
    ("arguments", "key", "value"),
    [
        ("--position 1 --voltage 100V", "insulation_ohm", pytest.approx(1.1e11, rel=0.5)),
        ("climate", "temperature_c", pytest.approx(23, abs=1)),
        ("ac", "on", False),
        ("scanner --channel 211", "voltage_v", pytest.approx(0, abs=0.01)),
    ],
)
def test_each_kind_of_instrument_gives_a_reading(tmp_path, arguments, key, value):
    common = ("measure", "--bench", small_bench(tmp_path), *arguments.split())
    assert command(*common, "--json").json[key] == value
    assert command(*common).out.endswith("[simulated]\n")


def test_a_manual_meter_is_asked_until_the_answer_is_plausible(tmp_path):
    path = tmp_path / "bench.toml"
    path.write_text('[instruments.bridge]\nmodel = "manual"\nrole = "lcr"\n')
    ran = command("measure", "--bench", path, "--json", typed="470\n470 nF\n0.001\n")
    assert (ran.json["capacitance_f"], ran.json["df"]) == pytest.approx((4.7e-7, 0.001))
    assert ("not plausible" in ran.err, ran.json["simulated"]) == (True, False)
    assert command("measure", "--bench", path).status == 1
    assert "its own open/short" in command("correct", "--bench", path, "--data", tmp_path).err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("lrc", 'did you mean "lcr"'),
        ("--rack damp --position 1", 'no rack "damp"'),
        ("--position 5", "positions 1 to 4"),
        ("--position 0", "positions 1 to 4"),
        ("--rack humid", "--position 1"),
        ("--frequency 1V", "wrong unit"),
        ("--frequency 50MHz", "covers"),
        ("--voltage 100", "--rack and --position"),
        ("--position 1 --voltage 2kV", "above the 1000 V"),
        ("lcr --voltage 100", "does not apply"),
        ("electrometer --position 1", "--voltage 100V"),
        ("scanner", "--channel 101"),
    ],
)
def test_a_slip_is_explained(tmp_path, arguments, words):
    ran = command("measure", "--bench", small_bench(tmp_path), *arguments.split())
    assert (ran.status, ran.out) == (2, "")
    assert words in ran.err
