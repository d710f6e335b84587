"""Dates as different countries write them."""

import re
from datetime import UTC, datetime, timedelta
from functools import lru_cache

from bench.tables.grids import Cell

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(
    r"(?:^|[\sT,]+)(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*([ap]m)?\s*(?:z|utc|gmt)?"
    r"\s*(?:([-+])(\d\d):?(\d\d)?)?$",
    re.IGNORECASE,
)
_NUMERIC = re.compile(r"(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30, tzinfo=UTC)
_SPREADSHEET_DAYS = (20_000, 80_000)
_UNIX_SECONDS = (3e8, 5e9)
_MAX_LENGTH = 60


@lru_cache(maxsize=4096)
def parse_date(cell: Cell, day_first: bool) -> datetime | None:
    """In UTC, which a date without a zone is taken to be. None if it is not a date."""
    if isinstance(cell, datetime):
        return cell.replace(tzinfo=UTC)
    if not isinstance(cell, str) or len(cell) > _MAX_LENGTH:
        return None
    clock = _CLOCK.search(cell)
    try:
        day = _parse_day(cell[: clock.start()] if clock else cell, day_first)
        return day + _time_of_day(clock) if day and clock else day
    except (ValueError, OverflowError):
        return None


def date_from_number(number: float) -> datetime | None:
    """A spreadsheet's day number, a Unix time or a date written as 20240131."""
    if _SPREADSHEET_DAYS[0] < number < _SPREADSHEET_DAYS[1]:
        return _SPREADSHEET_EPOCH + timedelta(seconds=round(number * 86400))
    if _UNIX_SECONDS[0] < number < _UNIX_SECONDS[1]:
        return datetime.fromtimestamp(number, UTC)
    packed = re.fullmatch(r"(\d{4})(\d\d)(\d\d)\.0", repr(number))
    return parse_date("-".join(packed.groups()), day_first=False) if packed else None


def _parse_day(text: str, day_first: bool) -> datetime | None:
    if numeric := _NUMERIC.fullmatch(text):
        first, mark, second, third = numeric.groups()
        if len(first) == 4:
            year, month, day = int(first), int(second), int(third)
        elif day_first or mark == ".":
            day, month, year = int(first), int(second), int(third)
        else:
            month, day, year = int(first), int(second), int(third)
    else:
        months = [word[:3] for word in re.findall("[a-z]+", text.lower()) if word[:3] in _MONTHS]
        numbers = [int(number) for number in re.findall(r"\d+", text)]
        if len(months) != 1 or len(numbers) != 2:
            return None
        month = _MONTHS.index(months[0]) + 1
        day, year = reversed(numbers) if numbers[0] > 31 else numbers
    if year < 100:
        year += 2000 if year < 70 else 1900
    return datetime(year, month, day, tzinfo=UTC)


def _time_of_day(clock: re.Match[str]) -> timedelta:
    hour, minute, second = int(clock[1]), int(clock[2]), float((clock[3] or "0").replace(",", "."))
    if hour > 24 or minute > 59 or second >= 61:
        raise ValueError(clock[0])
    if clock[4]:
        hour = hour % 12 + (12 if clock[4].lower() == "pm" else 0)
    zone = timedelta(hours=int(clock[6] or 0), minutes=int(clock[7] or 0))
    return timedelta(hours=hour, minutes=minute, seconds=second) + (
        zone if clock[5] == "-" else -zone
    )
