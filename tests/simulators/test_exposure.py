"""The world's account of what each unit has truly had: hours by condition, pulses and dose."""

import json
from dataclasses import replace

import pytest

from simulators import Band, PulserSpec
from tests.simulators.rig import TRIGGER, eight, rigged, strike, wired_spec

WARM, HOT = Band((58, 62), None, (294, 306)), Band((98, 102), None, (294, 306))
STORED = Band((58, 62), None, None)
PULSED = wired_spec(pulsers=(PulserSpec(("scanner", TRIGGER), 390, False, 15, 30, 100, 1e-5),))


def exposure(rig, unit="U1"):
    return rig.lab.true_exposure()["test"][unit]


def by_band(rig):
    return [condition["hours"] for condition in exposure(rig)["conditions"]]


def test_each_band_has_its_own_hours_and_one_without_voltage_means_no_bias():
    with rigged(parts=eight(bands=(WARM, HOT, STORED))) as rig:
        rig.climate(60)
        stored_h = by_band(rig)[2]
        rig.bias_on(300, None)
        rig.wait(3)
        rig.hands.switch_supply_off("supply")
        rig.climate(100)
        rig.bias_on(300, None)
        rig.wait(2)
        assert by_band(rig) == pytest.approx([3, 2, stored_h], abs=0.02)
        assert rig.lab.true_stress_hours()["test"]["U1"] == pytest.approx(sum(by_band(rig)))
        assert exposure(rig)["conditions"][0]["voltage_v"] == [294, 306]


def test_a_band_keeps_its_hours_when_the_unit_gets_others():
    with rigged(parts=eight(bands=(WARM,))) as rig:
        rig.climate(60)
        rig.bias_on(300, None)
        rig.wait(3)
        rig.lab.load("rack", eight(bands=(HOT, WARM)))
        rig.wait(1)
        assert by_band(rig) == pytest.approx([0, 4])


@pytest.mark.parametrize(
    ("seconds", "count"), [(14.9, 0), (15, 1), (44.9, 1), (75, 3), (2985, 100), (9000, 100)]
)
def test_a_pulse_counts_once_its_width_has_passed(seconds, count):
    with rigged(PULSED) as rig:
        rig.relays(close=[201, TRIGGER])
        rig.lab.clock.sleep(seconds)
        rig.relays(open=[TRIGGER])
        rig.wait(1)
        assert exposure(rig)["pulses"] == ({"390 VDC": count} if count else {})


def test_a_mains_failure_ends_a_train_though_the_trigger_stays_closed():
    with rigged(PULSED) as rig:
        rig.relays(close=[201, TRIGGER])
        rig.lab.clock.sleep(300)
        strike(rig, "mains_failure", "", 0.01)
        rig.wait(1)
        assert exposure(rig)["pulses"] == {"390 VDC": 10}


def test_a_unit_gets_the_pulses_that_fire_while_it_is_on_the_rail():
    with rigged(PULSED) as rig:
        strike(rig, "rail_open", "rack")
        rig.relays(close=[201, 202, 203, TRIGGER])
        rig.lab.clock.sleep(300)
        strike(rig, "fuse_blown", "rack:2")
        rig.lab.clock.sleep(300)
        rig.relays(open=[203], close=[204])
        rig.wait(1)
        counts = [exposure(rig, f"U{n}")["pulses"]["390 VDC"] for n in range(1, 5)]
        assert counts == [100, 10, 20, 80]


def test_a_train_goes_on_through_restarts(tmp_path):
    with rigged(PULSED, state_dir=tmp_path) as rig:
        rig.relays(close=[201, TRIGGER])
    for count in (10, 20, 30):
        with rigged(PULSED, state_dir=tmp_path) as rig:
            rig.lab.clock.sleep(300)
            assert exposure(rig)["pulses"] == {"390 VDC": count}


def test_dose_and_impulses_add_up(rig):
    for _ in range(2):
        rig.hands.apply_dose("test", "U1", 500)
        rig.hands.apply_impulses("test", "U1", 2500, 3)
    assert (exposure(rig)["dose_gy"], exposure(rig)["pulses"]) == (1000, {"2500 V impulse": 6})


def test_a_world_saved_before_these_were_kept_carries_on(tmp_path):
    parts = {at: replace(part, bands=(WARM,)) for at, part in eight().items()}
    with rigged(PULSED, parts, state_dir=tmp_path) as rig:
        rig.climate(60)
        rig.bias_on(300, None)
        rig.wait(3)
        rig.lab.schedule([])
    saved = json.loads((tmp_path / "world.json").read_text())
    plant = saved["world"]["plant"]
    del plant["room"], plant["pulsers"], saved["world"]["core"]["room_c"]
    for _, state, _ in plant["parts"]:
        del state["offsets"][4:], state["pulses"], state["dose_gy"], state["weak_spot"]
    (tmp_path / "world.json").write_text(json.dumps(saved))
    with rigged(PULSED, parts, state_dir=tmp_path) as rig:
        rig.wait(1)
        assert by_band(rig) == pytest.approx([4])
