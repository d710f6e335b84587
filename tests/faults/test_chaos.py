"""The quick version of the chaos run."""

import json
import os
import subprocess
import sys

import pytest

from benchmarks.chaos.removals import INTERLOCKS
from tests.faults.rehearsal import DRY, Rehearsal, fault
from tests.support import ROOT

forks = pytest.mark.skipif(not hasattr(os, "fork"), reason="the chaos run forks")


def chaos(*options):
    command = [sys.executable, "-m", "benchmarks.chaos", "--full", "0", *options]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, encoding="utf-8", timeout=900)
    return done, json.loads(done.stdout)


@forks
def test_a_few_campaigns_keep_the_promises_under_faults_and_real_kills():
    done, totals = chaos("--short", "2", "--kills", "5")
    assert (done.returncode, totals["broken"]) == (0, {}), done.stderr
    assert totals["real_kills"] == 5
    assert totals["faults"] >= 10


@forks
def test_it_fails_when_an_interlock_is_removed():
    done, totals = chaos("--short", "1", "--kills", "0", "--seed", "2", "--without", "dry-ramp")
    assert (done.returncode, totals["broken"]) == (1, {"hazards": 1})
    assert "condensation" in done.stderr


@pytest.mark.parametrize(
    ("interlock", "faults", "finding"),
    [
        ("discharge", "", "switched_under_voltage"),
        ("tolerance", fault("door_open", "1.5 h", "25 min"), "U1 claims"),
        ("second-reading", fault("bad_contact", target="U1"), "should lie in"),
        ("gaps", fault("kill", "1.5 h", "1 h"), "its hours and gaps come to"),
    ],
)
def test_the_audit_notices_what_each_interlock_prevents(
    tmp_path, mocker, interlock, faults, finding
):
    mocker.patch(*INTERLOCKS[interlock])
    slow_to_drain = {
        'sense_resistor = "10 kΩ"': 'sense_resistor = "10 kΩ"\ndischarge_resistor = "1 MΩ"'
    }
    with pytest.raises(AssertionError, match=finding):
        Rehearsal(tmp_path, faults, {"dry": DRY}, slow_to_drain)
