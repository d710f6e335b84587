"""Wording that must neither claim too much nor fail."""

import pytest

from bench.host.user import user_name
from bench.wording.models import model_lines
from bench.wording.phrases import stress_in_words

USE = {"temperature_c": 65, "humidity_pct": None, "voltage_v": 1000}


def test_a_kilovolt_is_written_out():
    assert stress_in_words(USE) == "65 °C, 1000 V"


def test_the_reliability_shown_and_its_confidence_are_not_rounded_up():
    shown = {"cell": "", "group": "lot", "too_early": False, "use": USE, "units": 900}
    shown |= {"life_hours": 5e4, "test_hours": 1e3, "reliability": 0.9959, "confidence": 0.975}
    (line,) = model_lines({"state": "completed", "models": {"life_shown": [shown]}})
    assert line.endswith("at least 99% last that long, with 97.5% confidence")


@pytest.mark.parametrize("error", [OSError, KeyError, ImportError])
def test_an_account_with_no_name_can_still_give_orders(mocker, error):
    mocker.patch("getpass.getuser", side_effect=error)
    assert user_name() == "the terminal"
