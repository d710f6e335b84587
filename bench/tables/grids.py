"""Splits a text file or a workbook into numbered rows of cells."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from bench.errors import BadInput
from bench.tables.text import decode_text

MAX_BYTES = 250_000_000
MAX_ROWS = 2_000_000

Cell = str | float | datetime
"""Only a workbook has cells that are not text. An empty cell is an empty string."""

_SPACES = " "
_DELIMITERS = (";", "\t", ",", "|", _SPACES)
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


class Row(NamedTuple):
    line: int
    cells: tuple[Cell, ...]


@dataclass(frozen=True)
class Grid:
    """One way to see a file: a sheet of a workbook, or text split at one delimiter."""

    source: str
    rows: Callable[[], Iterator[Row]]
    """Empty rows and trailing empty cells are left out."""
    delimiter: str | None = None
    sheet: str | None = None


def read_grids(path: Path) -> list[Grid]:
    """`book.xlsx#Name` stands for one sheet of a workbook."""
    sheet = None
    if "#" in path.name and not path.exists():
        name, _, sheet = path.name.rpartition("#")
        path = path.with_name(name or path.name)
    data = _read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        return _sheets(data, str(path), sheet)
    if data.startswith(_OLD_EXCEL):
        raise BadInput(
            f"{path}: this is an old .xls workbook, or one with a password. "
            "Save it as .xlsx without a password, or as CSV."
        )
    text = decode_text(data, str(path))
    if text.count("\n") > MAX_ROWS:
        raise _too_large(str(path), f"{MAX_ROWS:,} rows")
    delimiters: tuple[str, ...] = _DELIMITERS
    if declared := re.match(r'"?sep=(.)"?[;,\t]*(?=\n)', text, re.IGNORECASE):
        text, delimiters = text[declared.end() :], (declared[1],)
    return [Grid(str(path), partial(_split, text, mark, str(path)), mark) for mark in delimiters]


def _read_bytes(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise BadInput(f"{path}: this is a folder. Name a CSV, TSV or xlsx file.")
        if path.stat().st_size <= MAX_BYTES:
            with path.open("rb") as file:
                data = file.read(MAX_BYTES + 1)  # a pipe has no size
            if len(data) <= MAX_BYTES:
                return data
    except FileNotFoundError:
        raise BadInput(f"{path}: no such file. Check the name and the folder.") from None
    except OSError as error:
        raise BadInput(
            f"{path}: cannot be read ({error.strerror}). Close any program that has it open."
        ) from None
    raise _too_large(str(path), f"{MAX_BYTES // 1_000_000} MB")


def _too_large(source: str, limit: str) -> BadInput:
    return BadInput(f"{source}: larger than the limit of {limit}. Split it, or thin it out.")


def _row(line: int, cells: list[Cell]) -> Iterator[Row]:
    while cells and cells[-1] == "":
        cells.pop()
    if cells:
        yield Row(line, tuple(cells))


def _split(text: str, delimiter: str, source: str) -> Iterator[Row]:
    lines = (match[0] for match in re.finditer(r".*\n|.+", text))
    if delimiter == _SPACES:
        lines = (line.strip(_SPACES) for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            # An open quote swallows the rows after it, which must not vanish into one cell.
            if reader.line_num > line and any(_holds_rows(cell, delimiter) for cell in cells):
                raise csv.Error
            yield from _row(line, [cell.strip().strip("\u200b") for cell in cells])
            line = reader.line_num + 1
    except csv.Error:
        raise BadInput(
            f'{source}, line {line}: a quote (") is never closed, or a cell is far too long. '
            "Close or remove the quote."
        ) from None


def _holds_rows(cell: str, delimiter: str) -> bool:
    mark = re.escape(delimiter)
    return re.search(rf"\n(?:[^\n]*{mark})?[-+.\d]+(?:{mark}|\n)", cell) is not None


def _sheets(data: bytes, source: str, wanted: str | None) -> list[Grid]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise _too_large(source, f"{MAX_BYTES // 1_000_000} MB unpacked")
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {
                sheet.title: _sheet_rows(sheet, source)
                for sheet in book.worksheets
                if wanted is None or sheet.title.casefold() == wanted.casefold()
            }
    except BadInput:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise BadInput(
            f"{source}: not a readable xlsx workbook ({error}). Save it again as .xlsx or CSV."
        ) from None
    if not sheets:
        raise BadInput(f"{source}: no sheet {wanted!r}. Choose from {', '.join(book.sheetnames)}.")
    return [Grid(f"{source}#{title}", rows.__iter__, sheet=title) for title, rows in sheets.items()]


def _sheet_rows(sheet: Any, source: str) -> list[Row]:
    sheet.reset_dimensions()  # some writers state a size that is too small
    rows: list[Row] = []
    for line, cells in enumerate(sheet.iter_rows(), start=1):
        if line > MAX_ROWS:
            raise _too_large(source, f"{MAX_ROWS:,} rows")
        rows.extend(_row(line, [_workbook_cell(cell) for cell in cells]))
    return rows


def _workbook_cell(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime):
        return value
    if isinstance(value, timedelta):
        return f"{value.total_seconds():.6f} s"
    if isinstance(value, date | time | bool):
        return str(value)
    if isinstance(value, int | float):
        shown_as_percent = "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
        return f"{value * 100:.12e} %" if shown_as_percent else float(value)
    return str(value).strip()
