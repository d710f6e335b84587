"""The five fields of a cron line."""

import re
from datetime import UTC, datetime
from functools import cache
from typing import Any

_WEEKDAYS = ("sun", "mon", "tue", "wed", "thu", "fri", "sat", "sun")
_DAY_RANGE = re.compile(r"([0-7])(?:-([0-7]))?")


def check_cron(line: str) -> str:
    try:
        fires = cron_trigger(line).get_next_fire_time(None, datetime(2024, 1, 1, tzinfo=UTC))
    except ValueError as error:
        raise ValueError(f'"{line}" is not a schedule like "0 6 * * mon-fri": {error}') from None
    if fires is None:
        raise ValueError(f'"{line}" never comes')
    return line


@cache
def cron_trigger(line: str) -> Any:
    from apscheduler.triggers.cron import CronTrigger

    fields = line.lower().split()
    if len(fields) != 5:
        raise ValueError("it needs five fields: minute, hour, day, month, weekday")
    minute, hour, day, month, weekday = fields
    if day != "*" and weekday != "*":
        raise ValueError("give a day of the month or a weekday, not both")
    weekday = ",".join(map(_weekday_names, weekday.split(",")))
    return CronTrigger(
        minute=minute, hour=hour, day=day, month=month, day_of_week=weekday, timezone=UTC
    )


def _weekday_names(item: str) -> str:
    """Cron counts from Sunday and APScheduler from Monday, so numbers become names."""
    if match := _DAY_RANGE.fullmatch(item):
        return ",".join(_WEEKDAYS[int(match[1]) : int(match[2] or match[1]) + 1])
    if any(character.isdigit() for character in item):
        raise ValueError("list the weekdays by name")
    return item
