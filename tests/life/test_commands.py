"""`capbench life`, as a user types it."""

import json
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from bench.cli.life import app
from bench.errors import BadInput
from tests.life.cases import A, B, C, reference_file

BANK = "bank --rated 70C,440V --rated-life 350000h --use 60C,277V --count 24 --at 20y"
AF = "af --model kemet-f862 --test 85C,85%,240V --use 230V,25C,65%"
FILES = {
    "halt": "hours,temperature_c,voltage_v\n"
    + "".join(f"{t},{c},{v}\n" for c, v, times in (A, B, C) for t in times.split()),
    "lots": "hours,lot\n500,bad\n500,bad\n62,[red]good\n81,[red]good\n95,[red]good\n",
    "steps": "hours,voltage_v\n" + "".join(f"{t},100\n" for t in (95, 150, 190, 215, 230, 260)),
    "profile": "share,temperature_c,voltage_v\n50,20,0\n30,60,800\n20,90,1000\n",
    "log": "time,temperature_c\n0,80\n1,80\n2,60\n3,70\n",
    "loss": "ΔC/C (%),hours,temp\n-0.9,1000,60\n-1.1,1000,60\n-3.8,1000,80\n-4.2,1000,80\n",
}


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")


def run(line, *more):
    return CliRunner().invoke(app, [*line.split(), *more])


def result(line, *more):
    ran = run(line, *more, "--json")
    assert ran.exception is None
    return json.loads(ran.stdout)


def test_fit():
    found = result("fit halt.csv --use 70C,450V --at 5000 --b-life 0.1 --confidence 95%")
    assert (found["distribution"], found["m"], found["confidence"]) == ("weibull", None, 0.95)
    assert (found["beta"], found["ea_ev"], found["n"]) == pytest.approx(
        (5.15722, 0.422779, 7.129654)
    )
    assert found["use"]["b1_hours"]["estimate"] == pytest.approx(4288.35, 1e-5)
    assert found["use"]["b_lives_hours"]["0.1"]["estimate"] < 4288
    assert 0.01 < found["use"]["failure_probability"]["estimate"] < 0.1


def test_fit_of_a_published_file():
    path = str(reference_file("ic_device_inspections"))
    found = result("fit --dist lognormal --use 100C --bounds wald", path)
    assert found["use"]["b10_hours"]["lower"] == pytest.approx(8.7315e5, 1e-4)


def test_fit_with_steps_and_fixed_parameters():
    found = result(
        "fit steps.csv --step 100h@85C --step 100h@95C --step 1@105C "
        "--fix doublings_per_10k=1 --fix beta=1"
    )
    damage_hours = 95 + 200 + 280 + 360 + 420 + 540
    assert found["cells"][0]["characteristic_life_hours"] == pytest.approx(damage_hours / 6)


def test_a_lot_that_cannot_be_fitted_does_not_cost_the_others():
    ran = run("fit lots.csv --by lot --json")
    assert json.loads(ran.stdout)["group"] == "[red]good"
    assert isinstance(ran.exception, BadInput)
    assert "lots.csv, lot 'bad': the likelihood is unbounded" in str(ran.exception)


def test_af():
    found = result(AF)
    assert found["life_ratio"] == pytest.approx(113.96, abs=0.005)
    assert found["test"]["water_g_per_m3"] == pytest.approx(297.6, abs=0.05)
    assert "25 °C is below" in found["warnings"][0]
    assert result("af --set n=2 --test 1kV --use 500VAC")["life_ratio"] == pytest.approx(4)
    assert result("af --set n=2 --test 1kV --use 0V")["life_ratio"] is None


def test_bank():
    found = result(f"{BANK} --film 6um")
    assert found["characteristic_life_hours"] == pytest.approx(28371435, abs=0.5)
    assert found["failure_probability"] == pytest.approx(0.00698, abs=5e-6)
    assert found["inverse_hazard_hours"] == pytest.approx(15637178, abs=0.5)
    assert [check["passed"] for check in found["checks"]] == [True, False, None, None]


def test_profile_from_a_table_and_from_a_log():
    table = result("profile profile.csv --model gallay --rated 70C,1000V --rated-life 1y")
    assert table["life_hours"] == pytest.approx(8760 / 0.68957, 1e-5)
    assert result("profile log.csv --model apc --rated 70C")["ageing_rate"] == pytest.approx(
        5.5 / 4
    )


def test_samples():
    assert result("samples --reliability 90% --confidence 0.8")["units"] == 16
    lifasa = "samples --model lifasa --test 500V --use 400V --hours 1500h"
    assert result(f"{lifasa} --units 10")["use_hours"] == pytest.approx(11_176, abs=0.5)
    planned = result(f"{lifasa} --life 20000h --beta 2")
    assert planned["units"] == 70
    assert planned["life_shown_hours"] == pytest.approx(20_000, 0.01)


def test_loss():
    found = result("loss loss.csv --terms doublings_per_10k --use 50C")
    assert found["life_ratio"]["estimate"] == pytest.approx(8)
    assert found["hours_to_limit"]["estimate"] == pytest.approx(20_000)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("fit halt.csv --use 70C,450V --at 1y", "4,288"),
        ("fit lots.csv --by lot --fix beta=3", "[red]good"),
        (f"{AF} --hours 1000", "13.01 years"),
        (BANK, "not the mean life"),
        ("profile profile.csv --model gallay --rated 70C,1000V", "89.2"),
        ("samples --hours 1000h --beta 2", "Units: 22"),
        ("loss loss.csv --use 50C", "hours to -10%"),
    ],
)
def test_text_for_people(line, words):
    ran = run(line)
    assert ran.exception is None
    assert words in ran.stdout


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("fit halt.csv --use 70C", "add the voltage"),
        ("fit halt.csv --use 70,450V", "--use: '70' has no unit"),
        ("fit halt.csv --use 70C,80C", "temperature twice"),
        ("fit halt.csv --use 70C,450V,150%", "--use: a humidity of 150"),
        ("fit halt.csv --confidence 90", "--confidence"),
        ("fit halt.csv --fix n", "--fix: cannot read"),
        ("fit halt.csv --fix n=nan", "finite"),
        ("fit halt.csv --step 100h@85C", "the file gives temperature_c too"),
        ("fit halt.csv --step 85C", "write it like 100h@"),
        ("af --test 85C --use 25C", "no model is given"),
        ("af --model nope --test 85C --use 25C", "--model: there is no model"),
        ("af --set ea=900 --test 25C --use 85C", "beyond all measure"),
        (f"{BANK} --count 0", "count is 0"),
        (f"{BANK} --at -1y", "--at"),
        (f"{BANK} --pulse 5A", "both or neither"),
        ("samples --life 1y", "add --hours"),
        ("samples --hours 1h --life 1y", "beta"),
        ("profile profile.csv --model gallay --rated 70C", "add the voltage"),
    ],
)
def test_bad_input(line, words):
    ran = run(line, "--json")
    assert isinstance(ran.exception, BadInput)
    assert words in str(ran.exception)
    assert ran.stdout == ""


def test_help_needs_no_numpy(request):
    code = "import sys, bench.cli.life; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=request.config.rootpath).returncode == 0
