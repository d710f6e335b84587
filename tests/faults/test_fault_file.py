import pytest

from bench.errors import BadInput
from bench.files.reading import read_checked
from bench.simulation.fault_file import FAMILIES, read_faults
from tests.faults.rehearsal import DRY, REPAIRED, Rehearsal, fault, write_files
from tests.support import CONFIG

RANDOM = '[[random]]\nkinds = ["link", "plant", "host"]\nevery = "1 h"\n'


def plan_of(folder, text, seed=0):
    bench, faults, campaign = write_files(folder, text, {"dry": DRY})
    bench_file, (source,) = read_checked(bench, [campaign])
    return read_faults(faults, bench_file.bench, [source.campaign], seed)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "there is no fault here"),
        (fault("dor_open"), 'line 2: fault[1].kind: there is no fault "dor_open"; did you mean'),
        (fault("door_open", at="5 V"), "line 3: fault[1].at"),
        (fault("door_open", target="ac"), 'line 4: fault[1].target: "ac" cannot have door_open'),
        (fault("part_short", target="U9"), "some that can: U1, dry:1"),
        (fault("kill", target="ac"), "kill has no target"),
        (fault("disk_full"), "needs a duration"),
        (fault("clock_step"), 'like by = "-1 h"'),
        (fault("kill", durration="1 h"), 'did you mean "duration"'),
        (RANDOM.replace("1 h", "1 s"), "make every longer"),
        (RANDOM + 'duration = ["1 h", "1 s"]', "the shortest and the longest"),
        (RANDOM + 'from = "2000 h"', "from must come before until"),
        ('[[random]]\nkinds = ["water_empty"]\nevery = "9 h"', "nothing that these campaigns use"),
    ],
)
def test_a_bad_file_is_refused_with_its_place_and_cure(tmp_path, text, words):
    with pytest.raises(BadInput) as refusal:
        plan_of(tmp_path, text)
    assert "faults.toml" in str(refusal.value)
    assert words in str(refusal.value)


def test_random_faults_follow_the_seed_and_strike_what_is_in_use(tmp_path):
    plan = plan_of(tmp_path, RANDOM)
    assert plan == plan_of(tmp_path, RANDOM) != plan_of(tmp_path, RANDOM, seed=1)
    assert len(plan.lab) + len(plan.host) == pytest.approx(1000, rel=0.1)
    struck = {fault.target.partition(":")[0] for fault in plan.lab}
    assert struck == {"", "dry", "oven", "dc", "scanner2", "lcr", "electrometer"}
    assert {fault.duration_hours > 0 for fault in plan.host} == {True, False}


def test_the_example_has_every_host_and_link_fault():
    bench_file, (source,) = read_checked(CONFIG / "bench.toml", [CONFIG / "thb.toml"])
    plan = read_faults(CONFIG / "faults.toml", bench_file.bench, [source.campaign], 0)
    kinds = {fault.kind for fault in (*plan.lab, *plan.host)}
    assert kinds >= {*FAMILIES["host"], *FAMILIES["link"]}


def test_a_simulation_ends_though_no_repair_helps(tmp_path, mocker):
    mocker.patch("simulators.hands.Hands.repair")
    run = Rehearsal(tmp_path, fault("supply_trip", "0 h") + REPAIRED, {"dry": DRY})
    run.assert_held("overvoltage", "trip")
    assert len(run.rows("orders", kind="acknowledge")) == 3
