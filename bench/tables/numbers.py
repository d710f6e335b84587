"""Numbers as different countries write them."""

import math
import re
from collections.abc import Iterable
from functools import lru_cache

from bench.tables.grids import Cell

_NUMBER = re.compile(r"([-+]?(?:\d[\d.,]*|[.,]\d+))(e[-+]?\d+)?\s*(\D.*)?", re.IGNORECASE)
_PLAIN = re.compile(r"-?[0-9]{1,30}(?:\.[0-9]+)?(?:e-[0-9]+)?")
_GROUP_GAP = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3}(?!\d))")
_THREE_DIGITS = re.compile(r"\D\d{3}(?!\d)")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_FORMS = {
    ".": re.compile(r"[-+]?(?:\d*|[1-9]\d{0,2}(?:,\d{3})+)(?:\.\d*)?"),
    ",": re.compile(r"[-+]?(?:\d*|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d*)?"),
}
_LOOK_ALIKES = str.maketrans("−–－．，０１２３４５６７８９", "---.,0123456789")


@lru_cache(maxsize=4096)
def _parts(text: str) -> tuple[str, str, str] | None:
    match = _NUMBER.fullmatch(_GROUP_GAP.sub("", text.translate(_LOOK_ALIKES).removeprefix("'")))
    return (match[1], match[2] or "", match[3] or "") if match else None


@lru_cache(maxsize=4096)
def reads_either_way(cell: Cell) -> bool:
    """True for `1,234` and `1.234`, whose mark may be decimal or may group thousands."""
    parts = _parts(cell) if isinstance(cell, str) and _THREE_DIGITS.search(cell) else None
    return parts is not None and not parts[1] and _EITHER_WAY.fullmatch(parts[0]) is not None


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that these cells prove."""
    marks: set[str] = set()
    for cell in set(cells):
        if isinstance(cell, str) and (parts := _parts(cell)) and not reads_either_way(cell):
            fitting = [mark for mark, form in _FORMS.items() if form.fullmatch(parts[0])]
            if len(fitting) == 1:
                marks.update(fitting)
    return marks


@lru_cache(maxsize=4096)
def split_number(text: str, decimal_mark: str = ".") -> tuple[float, str] | None:
    """A finite number and the unit after it. The mark matters only where either would do."""
    if decimal_mark == "." and _PLAIN.fullmatch(text):
        return float(text), ""
    parts = _parts(text)
    if parts is None:
        return None
    digits, exponent, unit = parts
    marks = (decimal_mark,) if reads_either_way(text) else (".", ",")
    if exponent and "." not in digits:
        marks = (",",)
    for mark in marks:
        if _FORMS[mark].fullmatch(digits):
            plain = digits.replace("," if mark == "." else ".", "").replace(",", ".")
            number = float(plain + exponent)
            return (number, unit) if math.isfinite(number) else None
    return None
