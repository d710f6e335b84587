"""The world survives being killed at any moment."""

import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from simulators import Fault, Lab, StateMismatch, every_model
from tests.simulators.rig import INSULATION, LCR, rigged, wired_spec

FAULTS = [Fault("door_open", 4, 2, "chamber"), Fault("part_short", 3.5, None, "rack:2")]


def stages(rig):
    rig.lab.schedule(FAULTS)
    return [
        lambda: rig.hands.set_chamber("chamber", 85, 20),
        lambda: rig.wait(0.2),
        lambda: rig.climate(85, 85),
        lambda: rig.client("scanner").do("ROUT:CLOS (@201:208)"),
        lambda: rig.client("supply").do("VOLT:RANG 310;:VOLT 240;:OUTP ON"),
        lambda: rig.client("supply").do("OUTP:PROT:WDOG ON;WDOG:DEL 3600"),
        lambda: rig.wait(0.9),
        lambda: rig.wait(1),
        lambda: rig.relays(open=range(201, 209), close=[301, INSULATION]),
        lambda: rig.client("insulation").do("SOUR:VOLT 100;:OUTP ON"),
        lambda: rig.wait(0.1),
        lambda: rig.relays(close=[LCR]),
        lambda: rig.wait(3),
    ]


def outcome(rig):
    return (
        rig.client("lcr").ask("FETC?"),
        rig.client("supply").ask("STAT:QUES:COND?"),
        rig.hands.read_chamber("chamber"),
        [(hazard["kind"], round(hazard["hours"], 2)) for hazard in rig.lab.hazards],
        rig.lab.fired_faults,
        [round(hours, 7) for hours in rig.lab.true_stress_hours()["test"].values()],
        round(rig.lab.truth("test", "U1")["delta_c_pct"], 7),
        round(rig.hands.read_insulation("insulation"), 13),
        round(rig.lab.hours, 9),
    )


def test_a_run_restarted_at_every_stage_ends_like_an_unbroken_one(tmp_path):
    with rigged() as rig:
        for stage in (whole := stages(rig)):
            stage()
        expected = outcome(rig)
    for index in range(len(whole)):
        with rigged(state_dir=tmp_path) as rig:
            stages(rig)[index]()
    with rigged(state_dir=tmp_path) as rig:
        assert outcome(rig) == expected
    assert {kind for kind, _ in expected[3]} >= {"meter_on_charged_part"}
    assert expected[5][0] == pytest.approx(1, abs=0.01)


def test_every_model_keeps_its_state(tmp_path):
    with rigged(every_model(), state_dir=tmp_path) as rig:
        rig.client("tos9201", b"\r\n", b"\r\n").ask("FUN 1;D:TES 500;D:RTIM 9;START;DSR?")
        rig.client("espec", b"\r\n", b"\r\n").ask("TEMP, S60.0 H70.0")
    for _ in range(2):
        with rigged(every_model(), state_dir=tmp_path) as rig:
            assert rig.client("tos9201", b"\r\n", b"\r\n").ask("DSR?") == "4"
            assert ",60.0,70.0," in rig.client("espec", b"\r\n", b"\r\n").ask("TEMP?")


def test_a_log_cut_at_any_byte_is_read_up_to_the_cut(tmp_path):
    with rigged(state_dir=tmp_path / "whole") as rig:
        rig.client("lcr").do("FREQ 120")
        rig.wait(1)
    (log,) = (tmp_path / "whole").glob("*.log")
    hours = []
    written = log.read_bytes().rstrip(b"\0")
    for size in range(len(written) + 1):
        copy = shutil.copytree(tmp_path / "whole", tmp_path / str(size))
        (copy / log.name).write_bytes(written[:size] + b"\0" + written[size + 1 :])
        with rigged(state_dir=copy) as rig:
            hours.append(rig.lab.hours)
    assert hours == sorted(hours)
    assert (hours[0], len(set(hours))) == (0, 3)


CHILD = """
import sys
from pathlib import Path
from tests.simulators.rig import rigged

with rigged(state_dir=Path(sys.argv[1])) as rig:
    scanner = rig.client("scanner")
    while True:
        scanner.do("ROUT:CLOS (@301);OPEN (@301)")
        print(rig.lab.clock.now(), int(scanner.ask("DIAG:REL:CYCL? (@301)")), flush=True)
        rig.wait(0.1)
"""


def test_a_real_kill_loses_nothing_and_the_files_stay_small(tmp_path):
    for lines in (1, 2500):
        command = [sys.executable, "-c", CHILD, str(tmp_path)]
        root = Path(__file__).parents[2]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=root) as child:
            seen = [child.stdout.readline() for _ in range(lines)]
            child.kill()
            now, cycles = [*seen, *(x for x in child.stdout if x.endswith("\n"))][-1].split()
        assert sum(path.stat().st_size for path in tmp_path.iterdir()) < 1_000_000
        with rigged(state_dir=tmp_path) as rig:
            assert 0 <= rig.lab.clock.now() - float(now) < 361
            assert int(rig.client("scanner").ask("DIAG:REL:CYCL? (@301)")) - int(cycles) in (0, 1)


def test_another_seed_or_bench_is_refused_but_another_port_is_not(tmp_path):
    spec = wired_spec()
    Lab(spec, seed=1, virtual=True, state_dir=tmp_path).close()
    with pytest.raises(StateMismatch, match="seed 1, not 2"):
        Lab(spec, seed=2, virtual=True, state_dir=tmp_path)
    with pytest.raises(StateMismatch, match="changed: supply"):
        Lab(wired_spec(supply="n5700"), seed=1, virtual=True, state_dir=tmp_path)
    moved = replace(
        spec,
        instruments=tuple(
            replace(each, port=1) if each.model == "manual" else each for each in spec.instruments
        ),
    )
    Lab(moved, seed=1, virtual=True, state_dir=tmp_path).close()


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text[:100],
        lambda text: "[]",
        lambda text: json.dumps(json.loads(text) | {"version": 99}),
        lambda text: json.dumps(json.loads(text) | {"world": {}}),
        lambda text: json.dumps(json.loads(text) | {"identity": {"seed": 1, "instruments": []}}),
    ],
)
def test_a_damaged_world_is_refused_and_left_alone(tmp_path, damage):
    Lab(wired_spec(), seed=1, virtual=True, state_dir=tmp_path).close()
    snapshot = tmp_path / "world.json"
    snapshot.write_text(text := damage(snapshot.read_text()))
    with pytest.raises(StateMismatch, match="empty folder"):
        Lab(wired_spec(), seed=1, virtual=True, state_dir=tmp_path)
    assert snapshot.read_text() == text


def test_instruments_go_on_while_the_world_cannot_be_saved(tmp_path, caplog):
    with rigged(state_dir=tmp_path) as rig:
        lcr, obstacle = rig.client("lcr"), tmp_path / "world.new"
        obstacle.mkdir()
        for frequency_hz in range(100, 200):
            lcr.do(f"FREQ {' ' * 4000}{frequency_hz}")
        assert len(caplog.records) == 1
        obstacle.rmdir()
        for frequency_hz in range(200, 210):
            lcr.do(f"FREQ {' ' * 4000}{frequency_hz}")
    with rigged(state_dir=tmp_path) as rig:
        assert rig.client("lcr").numbers("FREQ?") == [209]
