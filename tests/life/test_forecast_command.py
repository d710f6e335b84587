import json

import pytest
import typer
from typer.testing import CliRunner

from bench.cli.life.forecast import forecast
from bench.errors import BadInput
from tests.tables.files import EXPORT_HEADER, export_row, reference, save

LASER_HOURS = [
    *(3707.0, 4173.4, 5621.4, 5982.6, 5433.4, 3612.8, 6141.4, 6415.5),
    *(5065.8, 3307.6, 5267.6, 4948.3, 4781.3, 5819.5, 6121.3),
]
RESISTOR_HOURS = [
    *(1158731, 5434572, 788027, 2649329, 1047362, 1734240, 1021397, 1398611, 535863),
    *(273515, 22963, 105381, 113029, 57922, 79116, 51199, 21152, 79899, 56134),
    *(11193, 7755, 1830, 11371, 5874, 5398, 2966, 15724, 12510, 10565),
]
STRAIGHT = "unit,hours,C (nF)\n" + "".join(f"[b]A,{h},{500 - h / 50}\n" for h in range(0, 501, 50))


def run(*arguments):
    app = typer.Typer()
    app.command()(forecast)
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def result(*arguments):
    return json.loads(run(*arguments, "--json"))


def lives(output):
    return [unit["hours_to_limit"]["estimate"] for unit in output["units"]]


def test_lasers_give_the_listed_times():
    path = reference("laser_degradation.csv")
    listed = pytest.approx(LASER_HOURS, abs=0.051)
    assert lives(result(path, "--limit", 10, "--model", "origin")) == listed
    default = result(path, "--limit", 10)
    assert lives(default) == pytest.approx(LASER_HOURS, rel=0.1)
    crossed = {u["unit"]: u["crossed"]["upper"] for u in default["units"] if u["crossed"]}
    assert crossed == {"110": 3500, "106": 3750, "101": 4000}


def test_resistors_give_the_listed_times():
    output = result(reference("resistor_degradation.csv"), "--limit", 5, "--model", "sqrt")
    assert lives(output) == pytest.approx(RESISTOR_HOURS, abs=0.51)
    assert [group["group"] for group in output["groups"]] == ["83C", "133C", "173C"]


@pytest.mark.parametrize("limit", ["-10%", "−10 %", "450nF", "4.5e-7"])
def test_a_limit_is_a_change_or_a_level(tmp_path, limit):
    (unit,) = result(save(tmp_path, STRAIGHT), f"--limit={limit}", "--at", "1000h")["units"]
    assert unit["hours_to_limit"]["estimate"] == pytest.approx(2500, rel=1e-3)
    assert unit["change_pct_at"]["estimate"] == pytest.approx(-4, rel=1e-3)


def test_a_level_in_the_headings_unit_is_not_taken_for_farads(tmp_path):
    with pytest.raises(BadInput, match="with its unit"):
        run(save(tmp_path, STRAIGHT), "--limit", 450)


def test_a_column_of_changes_counts_from_zero(tmp_path):
    text = "unit,hours,ΔC/C (%)\n" + "".join(f"A,{h},{-h / 250}\n" for h in range(100, 501, 100))
    assert lives(result(save(tmp_path, text), "--limit=-10%")) == [pytest.approx(2500, rel=1e-3)]


def test_an_export_gives_a_failure_mode(tmp_path):
    rows = "".join(
        export_row(n, 100 * n, 100 - n / 2) + export_row(n, 100 * n, 1 + n, "df") for n in range(8)
    )
    (unit,) = result(save(tmp_path, EXPORT_HEADER + rows), "--limit=-10%")["units"]
    assert (unit["group"], unit["failure_mode"]["mode"]) == ("x2", "electrode corrosion")


def test_the_table_shows_names_as_they_are(tmp_path):
    shown = run(save(tmp_path, STRAIGHT), "--limit=-10%", "--at", 600)
    assert "[b]A" in shown
    assert "likely to pass" in shown


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("--limit=0%", "other than 0"),
        ("--limit=lots", "--limit"),
        ("--at=soon", "--at"),
        ("--at=nan", "above 0"),
        ("--confidence=90", "write it like 0.9 or 90%"),
        ("--confidence=30%", "from 0.5 to 0.99"),
        ("--model=cubic", "Choose from auto"),
        ("--quantity=esr", "no readings of esr_ohm"),
    ],
)
def test_bad_options_are_named(tmp_path, option, message):
    with pytest.raises(BadInput, match=message):
        run(save(tmp_path, STRAIGHT), "--limit=-10%", option)
