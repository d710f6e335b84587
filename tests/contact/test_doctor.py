import json
import re
from datetime import datetime, timedelta

import pytest

from bench.files.bench_file import read_bench
from bench.host.lock import holding_bench
from drivers import transcript
from simulators.faults import Fault
from tests.contact.helpers import command, served
from tests.support import CONFIG, small_bench

# Not settings: the TOS9201's acknowledgements, a bus address, remote mode and the error queue.
HARMLESS = re.compile(r"SIL 1|:?INST:NSEL \d+|:?SYST:(REM|RWL)\b.*|\*CLS|M|T0")


def by_name(ran):
    return {each["name"]: each for each in ran.json["instruments"]}


def test_the_example_lab_is_sound_and_is_sent_only_queries(tmp_path):
    record = tmp_path / "bytes.jsonl"
    ran = command("doctor", "--bench", CONFIG / "bench.toml", "--json", "--record", record)
    found = by_name(ran)
    assert (ran.status, ran.json["ok"]) == (0, True)
    assert {(each["status"], each["simulated"]) for each in found.values()} == {("ok", True)}
    assert "no watchdog" in found["dc3"]["warnings"][0]
    sent = [entry for entry in map(json.loads, record.read_text().splitlines()) if "sent" in entry]
    assert {entry["instrument"] for entry in sent} == found.keys()
    for entry in sent:
        model, text = found[entry["instrument"]]["model"], entry["sent"]
        if model in ("eurotherm", "watlow-f4", "watlow-f4t"):
            assert text[7 if model == "watlow-f4t" else 1] == "\x03", "a Modbus read"
        elif model != "weiss-simserv":
            for part in text.strip().split(";"):
                assert "?" in part or HARMLESS.fullmatch(part), (model, part)


def test_a_recording_replays_as_a_test(tmp_path):
    record = tmp_path / "bytes.jsonl"
    found = by_name(
        command("doctor", "ac", "--bench", small_bench(tmp_path), "--json", "--record", record)
    )
    with transcript.replay(transcript.load(record, "ac")) as supply:
        assert supply.identify() == found["ac"]["identity"]
        assert not supply.read_output().on


def test_it_says_what_is_wrong_goes_on_and_leaves_a_stress_running(tmp_path):
    with served(tmp_path) as bench:
        bench.leave_under_stress()
        bench.lab.schedule(
            [
                Fault("wrong_instrument", 0, None, "lcr"),
                Fault("closed_connection", 0, None, "electrometer"),
            ]
        )
        ran = bench.run("doctor")
        assert bench.supply_v() == pytest.approx(240, rel=0.01)
    found = by_name(ran)
    assert (ran.status, ran.json["ok"]) == (1, False)
    assert "2 of 5 instruments failed: lcr, electrometer" in ran.err
    assert all(found[name]["problem"] and found[name]["cure"] for name in ("lcr", "electrometer"))
    assert "OUTPUT IS ON" in found["ac"]["warnings"][0]
    assert found["scanner"]["state"].endswith("closed: 101, 102, 103, 104")
    assert found["climate"]["state"].endswith("running")


@pytest.mark.parametrize(("days", "words"), [(-1, "ran out"), (20, "runs out"), (200, None)])
def test_calibration_dates(tmp_path, days, words):
    due = datetime.now().astimezone().date() + timedelta(days)
    bench = small_bench(tmp_path, {'"e4980a",': f'"e4980a", calibration_due = {due},'})
    ran = command("doctor", "lcr", "--bench", bench)
    assert (ran.status, f"due {due}" in ran.out) == (0, True)
    assert f"calibration {words} on {due}" in ran.out if words else "Warning" not in ran.out


def test_a_recording_never_replaces_another_file(tmp_path):
    bench = small_bench(tmp_path)
    before = bench.read_bytes()
    assert command("doctor", "--bench", bench, "--record", bench).status == 2
    assert command("safe", "--bench", bench, "--record", bench).status == 0
    assert bench.read_bytes() == before


@pytest.mark.parametrize("name", ["doctor", "measure", "correct"])
def test_a_running_bench_is_left_alone(tmp_path, name):
    record = tmp_path / "bytes.jsonl"
    with served(tmp_path) as bench, holding_bench(read_bench(bench.path).bench, tmp_path):
        ran = bench.run(name, "--record", record, *(["--data", tmp_path] * (name == "correct")))
    assert (ran.status, "in use by another capbench" in ran.err) == (1, True)
    assert not record.exists()
