"""CSV that a spreadsheet opens without running anything in it."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from typing import Any

from bench.export.rows import Kind, Page
from bench.results.summary import iso_utc

_FORMULA = re.compile(r"['\s]*[=+\-@＝＋－＠]|'*\t")
# Control characters would act on a terminal, so they are shown by their Unicode pictures.
_PICTURES = {code: 0x2400 + code for code in range(32) if chr(code) not in "\t\n"}
_PICTURES |= dict.fromkeys(range(0x7F, 0xA0), 0xFFFD)


def csv_pieces(
    columns: dict[str, Kind], pages: Iterable[Page], *, decimal_comma: bool = False
) -> Iterator[str]:
    """One piece for each page; the header comes with the first."""
    by_kind: dict[Kind, Callable[[Any], str]] = {"text": _as_text, "time": iso_utc, "flag": _flag}
    if decimal_comma:
        by_kind["number"] = lambda number: repr(number).replace(".", ",")
    shows = [by_kind.get(kind) for kind in columns.values()]
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n", delimiter=";" if decimal_comma else ",")
    writer.writerow(columns)
    for page in filter(None, pages):
        shown = (
            [None if cell is None else show(cell) for cell in cells] if show else cells
            for show, cells in zip(shows, zip(*page, strict=True), strict=True)
        )
        writer.writerows(zip(*shown, strict=True))
        yield buffer.getvalue()
        buffer.seek(0)
        buffer.truncate()
    yield buffer.getvalue()


def without_guard(text: str) -> str:
    """The text that an exported cell stands for."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text[1:]) else text


@lru_cache(maxsize=4096)
def _as_text(text: str) -> str:
    text = text.translate(_PICTURES)
    return f"'{text}" if _FORMULA.match(text) else text


def _flag(value: bool) -> str:
    return "true" if value else "false"
