"""Small life tests that several test files use."""

import csv
from pathlib import Path

import numpy as np
import pytest

from bench.life.data import life_data
from bench.life.stress import Stress

REFERENCE = Path(__file__).parents[3] / "shared" / "reference" / "data"
USE = Stress(70, 450)
A = (105, 720, "62 81 95 118")
B = (85, 720, "131 170 204 239")
C = (105, 600, "236 301 352 430")


def cells(*given, **options):
    """Each cell is (°C, volts, times), where `250+` is a survivor."""
    rows = [(c, v, time) for c, v, times in given for time in times.split()]
    return life_data(
        [float(time.rstrip("+")) for *_, time in rows],
        [not time.endswith("+") for *_, time in rows],
        temperature_c=[row[0] for row in rows],
        voltage_v=[row[1] for row in rows],
        **options,
    )


def one_cell(times, **options):
    return cells((85, 600, times), **options)


def reference_file(name):
    path = REFERENCE / f"{name}.csv"
    if not path.exists():
        pytest.skip("the published life data are not beside this checkout")
    return path


def published(name):
    rows = list(csv.DictReader(reference_file(name).read_text().splitlines()))
    columns = {
        key: np.array([float(row[key] or "nan") for row in rows])
        for key in rows[0]
        if key != "status"
    }
    return life_data(failed=[row["status"] == "failed" for row in rows], **columns)


def triple(estimate):
    return estimate.estimate, estimate.lower, estimate.upper
