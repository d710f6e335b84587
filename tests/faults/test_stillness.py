"""When a reading that stands still is put to the test of a new setpoint."""

import pytest

from drivers.roles import Climate
from sequences.plan.actions import Air
from sequences.safety.frozen_sensor import Stillness

HUMID, OVEN = Air(85, 85), Air(125)


def minutes_until_tested(air, history, last):
    """One look a minute; None if a day of standing still raises no doubt."""
    stillness = Stillness(60)
    for minute, values in enumerate([*history, *[last] * 1440]):
        stillness.note(Climate(*values), minute * 60.0, air)
        if stillness.is_too_long and minute >= len(history):
            return minute - len(history)
    return None


def flicker(rest_minutes):
    return [(125.1 if turn % 2 else 124.9, None) for turn in range(12) for _ in range(rest_minutes)]


@pytest.mark.parametrize(
    ("air", "history", "last", "minutes"),
    [
        (OVEN, [], (125.2, None), 60),
        (HUMID, [], (85, 85), 60),
        (None, flicker(1), (125.2, None), None),
        (HUMID, [], (84.97, 85.3), 30),
        (OVEN, flicker(1), (125.2, None), 10),
        (OVEN, flicker(1), (125, None), 60),
        (OVEN, flicker(9), (125.2, None), 32),
        (OVEN, flicker(1) + [(125.3, None)] * 30, (125.2, None), 116),
    ],
)
def test_how_long_a_reading_may_stand_still(air, history, last, minutes):
    assert minutes_until_tested(air, history, last) == minutes
