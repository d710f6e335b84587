import csv
import errno
import io
import json
import subprocess
from datetime import datetime

import openpyxl
import pytest
from pyarrow import parquet
from sqlalchemy import func, select

from bench.cli.export import export
from bench.errors import BadInput, RunFailed
from bench.export import rows, xlsx_file
from bench.export.csv_file import csv_pieces, without_guard
from bench.export.files import csv_chunks
from bench.store import tables
from sequences.journal.facts import Event
from tests.report.eventful import reading, with_facts
from tests.support import COMMAND

HEADER = (
    "campaign,unit,group,readout,time_utc,stress_hours,quantity,value,frequency_hz,status,"
    "instrument"
)


@pytest.fixture
def printed(data, capsys):
    def run(folder=data, **options):
        export("small", folder, **options)
        return capsys.readouterr().out

    return run


def _rows(text, **options):
    return list(csv.DictReader(io.StringIO(text), **options))


def _stored_values(data):
    with reading(data) as (reader, _), reader.connect() as connection:
        return list(connection.scalars(select(tables.readings.c.value).order_by("id")))


def test_csv_has_the_fixed_header_and_every_value_exactly(data, printed, monkeypatch):
    monkeypatch.setattr(rows, "_PAGE_ROWS", 7)
    text = printed()
    assert text.splitlines()[0] == HEADER
    found = _rows(text)
    assert [float(row["value"]) if row["value"] else None for row in found] == _stored_values(data)
    assert {row["readout"] for row in found if row["quantity"] == "ac_current_a"} == {""}
    assert all(row["instrument"].endswith("(simulated)") for row in found)
    assert "'=1+1" in {row["unit"] for row in found}


@pytest.mark.parametrize("table", ["conditions", "gaps", "changes"])
def test_no_row_is_lost_between_pages(data, printed, monkeypatch, table):
    monkeypatch.setattr(rows, "_PAGE_ROWS", 8)
    source = getattr(tables, table, tables.assessments)
    with reading(data) as (reader, _), reader.connect() as connection:
        count = connection.scalar(select(func.count()).select_from(source))
    assert len(_rows(printed(table=table))) == count > 0


def test_the_full_table_traces_a_value_to_its_instrument(printed):
    found = _rows(printed(table="full"))
    esr = next(row for row in found if row["quantity"] == "esr_ohm")
    assert "E4980A" in esr["identity"]
    assert json.loads(esr["settings"])["frequency_hz"] == 1000
    assert float(esr["raw_value"]) > float(esr["value"])
    assert (esr["climate"], esr["correction_utc"][-1]) == ("room", "Z")
    insulation = next(row for row in found if row["quantity"] == "insulation_ohm")
    assert float(insulation["voltage_v"]) == 100
    assert float(insulation["elapsed_s"]) == pytest.approx(60, abs=1)


def test_events_include_orders_and_states_in_time_order(printed):
    found = _rows(printed(table="events"))
    assert "acknowledge, ordered by tester: supply reset" in [row["message"] for row in found]
    assert found[-1]["message"] == "completed"
    assert [row["time_utc"] for row in found] == sorted(row["time_utc"] for row in found)


def test_json_lines_keep_names_and_types(data, printed):
    found = [json.loads(line) for line in printed(as_json=True).splitlines()]
    assert [row["value"] for row in found] == _stored_values(data)
    assert (found[0]["unit"], found[0]["readout"]) == ("=1+1", 0)


def test_a_file_that_needs_it_gets_a_mark_for_excel(data, printed, tmp_path):
    printed(output=tmp_path / "a.csv")
    written = (tmp_path / "a.csv").read_bytes()
    assert written.decode() == f"\ufeff{printed()}"
    with reading(data) as (reader, stored):
        assert b"".join(csv_chunks(reader, stored)) == written


def test_decimal_commas(printed):
    first, plain = _rows(printed(decimal_comma=True), delimiter=";")[0], _rows(printed())[0]
    assert first["value"] == plain["value"].replace(".", ",") != plain["value"]


@pytest.mark.parametrize("text", ["=1", "+1", "-1", "@a", " =1", "'=1", "\t1", 'a,"b"\nc', "'a"])
def test_text_is_never_a_formula_and_can_be_restored(text):
    (row,) = _rows("".join(csv_pieces({"name": "text", "x": "number"}, [[(text, -1.5)]])))
    assert not row["name"].lstrip().startswith(("=", "+", "-", "@"))
    assert (without_guard(row["name"]), row["x"]) == (text, "-1.5")


def test_parquet_is_typed(data, printed, tmp_path):
    printed(output=tmp_path / "a.PARQUET")
    table = parquet.read_table(tmp_path / "a.PARQUET")
    assert ",".join(table.column_names) == HEADER
    assert table["value"].to_pylist() == _stored_values(data)
    times = [datetime.fromisoformat(row["time_utc"]) for row in _rows(printed())]
    assert table["time_utc"].to_pylist() == times
    assert table.schema.metadata[b"data"] == b"simulated"


def test_a_workbook_goes_on_in_more_sheets_and_keeps_text(data, printed, tmp_path, monkeypatch):
    monkeypatch.setattr(xlsx_file, "ROWS_IN_A_SHEET", 101)
    folder = with_facts(data, tmp_path, [Event("note", "info", "=A1\x1b[2J\x00")])
    counts = json.loads(printed(folder, output=tmp_path / "a.xlsx", as_json=True))["rows"]
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert {"readings 2", "units", "conditions", "events", "gaps", "about"} <= set(book.sheetnames)
    sheets = [sheet for sheet in book if sheet.title.startswith("readings")]
    assert sheets[0].max_row == 101
    found = [row for sheet in sheets for row in list(sheet.values)[1:]]
    assert [row[7] for row in found] == pytest.approx(_stored_values(data), rel=1e-15)
    assert (len(found), type(found[0][4])) == (counts["readings"], datetime)
    assert {"=1+1", "<r>Ω</r>"} <= {row[1] for row in found}
    assert all(cell.data_type != "f" for sheet in book for row in sheet.rows for cell in row)
    assert "'=A1␛[2J␀" in printed(folder, table="events")


@pytest.mark.parametrize("ending", ["csv", "xlsx", "parquet"])
def test_a_failed_export_leaves_the_old_file(printed, tmp_path, mocker, ending):
    def until_the_disk_is_full(*_):
        yield [("small", *[None] * 10)]
        raise OSError(errno.ENOSPC, "No space left on device")

    broken = rows.Sheet(rows.SHEETS["readings"].columns, until_the_disk_is_full)
    mocker.patch.dict(rows.SHEETS, readings=broken)
    (path := tmp_path / f"old.{ending}").write_text("old")
    with pytest.raises(RunFailed, match="No space left"):
        printed(output=path)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


def test_mistakes_are_named(data, printed, tmp_path):
    for options, cause in (
        ({"file_format": "xlsx"}, "needs a file"),
        ({"file_format": "parket"}, 'did you mean "parquet"'),
        ({"table": "event"}, 'did you mean "events"'),
        ({"file_format": "csv", "output": tmp_path / "a.xlsx"}, "does not fit"),
        ({"output": tmp_path / "a.xls"}, "cannot be .xls"),
        ({"output": tmp_path / "no" / "a.csv"}, "folder that exists"),
        ({"output": tmp_path}, str(tmp_path.name)),
        ({"output": data / "capbench.sqlite"}, "is a database"),
    ):
        with pytest.raises(BadInput, match=cause):
            printed(**options)


def test_a_closed_pipe_gives_no_traceback(data):
    command = [*COMMAND, "export", "small", "--data", str(data)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)
