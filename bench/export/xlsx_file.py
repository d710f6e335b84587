"""A workbook, written row by row. Text is stored as text, so no cell is ever a formula."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO

from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from bench.export.rows import Kind, Page

ROWS_IN_A_SHEET = 1_048_576
_DAYS_TO_1970 = 25_569
_WIDTHS = {"message": 100, "cause": 60, "reason": 40, "identity": 40, "settings": 60, "note": 30}


def write_xlsx(
    file: BinaryIO,
    sheets: Iterable[tuple[str, dict[str, Kind], Iterable[Page]]],
    about: Mapping[str, str],
) -> None:
    """A table that is too long for a sheet goes on in `name 2`, `name 3` and so on."""
    with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        book = Workbook(file, {"constant_memory": True, "tmpdir": scratch, "use_zip64": True})
        try:
            for name, columns, pages in sheets:
                _write_table(book, name, columns, pages)
            _write_table(book, "about", {"item": "text", "text": "text"}, [list(about.items())])
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None
        finally:
            for sheet in book.worksheets():
                with suppress(OSError):
                    sheet.row_data_fh.close()


def _write_table(book: Any, name: str, columns: dict[str, Kind], pages: Iterable[Page]) -> None:
    kinds, date = list(columns.values()), book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})
    sheet, at, part = _new_sheet(book, name, columns), 0, 1
    for row in (row for page in pages for row in page):
        if at + 1 == ROWS_IN_A_SHEET:
            sheet.autofilter(0, 0, at, len(kinds) - 1)
            part += 1
            sheet, at = _new_sheet(book, f"{name} {part}", columns), 0
        at += 1
        for index, (kind, cell) in enumerate(zip(kinds, row, strict=True)):
            if cell is None or cell == "":
                continue
            if kind == "text" and cell.startswith("<r>"):
                # XlsxWriter would take this for its own markup.
                sheet.write_rich_string(at, index, "<", "r", cell[2:])
            elif kind == "text" or not math.isfinite(cell):
                sheet.write_string(at, index, str(cell))
            elif kind == "time":
                sheet.write_number(at, index, cell / 86_400 + _DAYS_TO_1970, date)
            elif kind == "flag":
                sheet.write_boolean(at, index, cell)
            else:
                sheet.write_number(at, index, cell)
    sheet.autofilter(0, 0, at, len(kinds) - 1)


def _new_sheet(book: Any, name: str, columns: dict[str, Kind]) -> Any:
    sheet = book.add_worksheet(name)
    for index, (heading, kind) in enumerate(columns.items()):
        usual = 20 if kind == "time" else max(len(heading) + 4, 16 if kind == "text" else 13)
        sheet.set_column(index, index, 70 if heading == "text" else _WIDTHS.get(heading, usual))
    sheet.write_row(0, 0, list(columns), book.add_format({"bold": True, "bottom": 1}))
    sheet.freeze_panes(1, 0)
    return sheet
