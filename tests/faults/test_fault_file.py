import pytest

from bench.errors import BadInput
from bench.files.reading import read_checked
from bench.simulation.fault_file import FAMILIES, read_faults
from bench.simulation.host import Killed
from bench.station.station import Station
from tests.faults.rehearsal import DRY, REPAIRED, THB, Rehearsal, fault, write_files
from tests.support import CONFIG

RANDOM = '[[random]]\nkinds = ["link", "plant", "host"]\nevery = "1 h"\n'


def order(do, at="2 h", **more):
    keys = {"at": at, "do": do, **more}
    return "[[order]]\n" + "".join(f'{key} = "{value}"\n' for key, value in keys.items())


def plan_of(folder, text, seed=0, campaigns=None):
    bench, faults, *paths = write_files(folder, text, campaigns or {"dry": DRY})
    bench_file, sources = read_checked(bench, paths)
    return read_faults(faults, bench_file.bench, [source.campaign for source in sources], seed)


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
        (fault("rail_open", target="dc"), '"dc" cannot have rail_open; some that can: dry'),
        (fault("swapped_meter", target="electrometer"), "some that can: lcr"),
        (order("paws"), 'line 3: order[1].do: there is no order "paws"; did you mean "pause"'),
        (order("extend"), 'like by = "500 h"'),
        (order("pause", by="1 h"), 'do = "extend" and by go together'),
        (order("extend", by="-1 h"), "line 4: order[1].by"),
        (order("withdraw"), 'like unit = "A01"'),
        (order("withdraw", unit="U9"), 'line 4: order[1].unit: "dry" has no unit "U9"'),
        (order("abort", campaign="dyr"), 'there is no campaign "dyr"; did you mean "dry"'),
        (order("all-off", campaign="dry"), "leave campaign out"),
        (order("abort", when="1 h"), 'unknown key "when"'),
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


def test_with_two_campaigns_an_order_must_name_one(tmp_path):
    with pytest.raises(BadInput, match=r"line 1: order\[1\]: say which campaign"):
        plan_of(tmp_path, order("pause"), campaigns={"dry": DRY, "thb": THB})


def test_a_paused_campaign_waits_for_its_orders_and_a_refused_one_is_noted(tmp_path):
    orders = order("resume", "1.5 h") + order("pause") + order("resume", "30 h")
    run = Rehearsal(tmp_path, orders + order("abort", "900 h"), {"dry": DRY})
    assert "paused" in run.states()
    assert run.summary["state"] == "completed"
    given = [each["given_hours"] for each in run.world["orders"]]
    assert given == [*(pytest.approx(hours, abs=0.01) for hours in (1.5, 2, 30)), None]
    assert [each["refused"] for each in run.world["orders"]] == ['"dry" is not paused', *[None] * 3]
    (event,) = run.rows("events", "dry", kind="order-refused")
    assert "is not paused" in event.message


def test_all_off_holds_the_campaign_until_it_is_acknowledged(tmp_path):
    run = Rehearsal(tmp_path, order("all-off") + order("acknowledge", "9 h"), {"dry": DRY})
    assert [row.cause for row in run.rows("states", state="held")] == ["all-off"]
    assert run.summary["state"] == "completed"


@pytest.mark.parametrize(
    ("faults", "given_h"),
    [
        (fault("kill", "2.1 h") + fault("kill", "2.2 h"), 2),
        (fault("kill", "1.9 h", "30 min"), 2.4),
        (fault("disk_full", "1.9 h", "30 min") + fault("kill", "2.1 h", "1 h"), 3.1),
    ],
)
def test_an_order_is_given_once_across_kills(tmp_path, faults, given_h):
    run = Rehearsal(tmp_path, faults + order("extend", by="1 h"), {"dry": DRY})
    assert [row.hours for row in run.rows("orders")] == [1]
    assert run.world["orders"][0]["given_hours"] == pytest.approx(given_h, abs=0.01)


@pytest.mark.parametrize("arrives", [False, True])
def test_a_kill_in_the_middle_of_an_order_neither_loses_nor_doubles_it(tmp_path, mocker, arrives):
    give = Station.order

    def give_and_die(station, name, given):
        mocker.stop(dying)
        if arrives:
            give(station, name, given)
        raise Killed

    dying = mocker.patch.object(Station, "order", give_and_die)
    run = Rehearsal(tmp_path, order("extend", by="1 h"), {"dry": DRY})
    assert [row.hours for row in run.rows("orders")] == [1]
