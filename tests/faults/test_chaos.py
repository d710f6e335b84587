"""The quick version of the chaos run."""

import json
import os
import subprocess
import sys

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="the chaos run forks")


def chaos(*options):
    command = [sys.executable, "-m", "benchmarks.chaos", "--full", "0", *options]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, encoding="utf-8", timeout=900)
    return done, json.loads(done.stdout)


def test_a_few_campaigns_keep_the_promises_under_faults_and_real_kills():
    done, totals = chaos("--short", "3", "--kills", "6")
    assert (done.returncode, totals["broken"]) == (0, {}), done.stderr
    assert totals["real_kills"] == 6
    assert totals["faults"] >= 10


def test_it_fails_when_an_interlock_is_removed():
    done, totals = chaos("--short", "1", "--kills", "0", "--without", "dry-ramp")
    assert (done.returncode, totals["broken"]) == (1, {"hazards": 1})
    assert "condensation" in done.stderr
