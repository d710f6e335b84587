"""The air of a cold chamber, and the ways back to the room."""

from itertools import pairwise

import pytest

from tests.simulators.rig import strike


@pytest.fixture
def cold(rig):
    rig.hands.set_chamber("chamber", -40, None)
    rig.wait(3)
    return rig


@pytest.mark.parametrize("temperature_c", [-40, -25, -10, 5])
def test_cold_air_is_about_half_saturated_whatever_the_humidity_setpoint(rig, temperature_c):
    rig.hands.set_chamber("chamber", temperature_c, 90)
    rig.wait(3)
    assert 40 < rig.hands.read_chamber("chamber")[1] < 58


def test_the_humidity_setpoint_takes_over_at_10_degrees_without_a_jump(rig):
    rig.hands.set_chamber("chamber", 8, 85)
    rig.wait(3)
    rig.hands.set_chamber("chamber", 10, 85)
    strike(rig, "steady_display", "chamber")
    shown = []
    for _ in range(600):
        shown.append(rig.hands.read_chamber("chamber")[1])
        rig.lab.clock.sleep(10)
    assert (shown[0], shown[-1]) == (57, 85)
    assert max(abs(b - a) for a, b in pairwise(shown)) <= 1


@pytest.mark.parametrize("humidity_pct", [None, 10, 40])
def test_warming_at_the_full_rate_wets_the_parts(cold, humidity_pct):
    cold.hands.set_chamber("chamber", 23, humidity_pct)
    cold.wait(3)
    assert cold.hazard_kinds() == ["condensation"]


@pytest.mark.parametrize("humidity_pct", [None, 40])
@pytest.mark.parametrize("step_k", [4, 5])
def test_warming_in_small_steps_keeps_them_dry(cold, step_k, humidity_pct):
    for setpoint_c in range(-40 + step_k, 26, step_k):
        cold.hands.set_chamber("chamber", setpoint_c, humidity_pct)
        while cold.hands.read_chamber("chamber")[0] < setpoint_c - 2:
            cold.lab.clock.sleep(10)
        cold.lab.clock.sleep(600)
    assert cold.lab.hazards == []


@pytest.mark.parametrize("how", ["stopped", "mains_failure"])
def test_a_shut_chamber_that_warms_by_itself_keeps_them_dry(cold, how):
    if how == "stopped":
        cold.hands.stop_chamber("chamber")
    else:
        strike(cold, how, "")
    cold.wait(6)
    assert cold.hands.read_chamber("chamber") == pytest.approx((23, 45), abs=1)
    assert cold.lab.hazards == []


def test_an_open_door_wets_frozen_parts(cold):
    strike(cold, "door_open", "chamber", 0.2)
    cold.wait(1)
    assert cold.hazard_kinds() == ["condensation"]
