"""The bench file's [alerts]. No message here repeats a URL: they hold passwords."""

import re
from datetime import time
from typing import Annotated

from pydantic import Field, PlainValidator

from bench.files.alert_urls import notifier
from bench.host.environment import VARIABLE
from sequences.campaign.schema import Section, quantity

_START = re.compile(r"[a-z][a-z0-9+.-]{0,30}://|\$\{\w+\}", re.IGNORECASE)
_SIZE = re.compile(r"([0-9]{1,9}(?:\.[0-9]+)?)\s*([MGT])B", re.IGNORECASE)


def _written_url(value: object, example: str) -> str:
    if not isinstance(value, str) or not _START.match(value):
        raise ValueError(f'this is not a URL; write it like "{example}"')
    # The stored copy of the bench file hides a URL only as far as its closing quote.
    if not value.isprintable() or "'" in value or '"' in value:
        raise ValueError("a URL cannot hold quotes or line breaks; write ' as %27 and \" as %22")
    return value


def _alert_url(value: object) -> str:
    url = _written_url(value, "mailtos://user:${MAIL_PASSWORD}@example.com")
    if not VARIABLE.search(url):
        notifier(url)
    return url


def _heartbeat_url(value: object) -> str:
    url = _written_url(value, "https://example.com/ping/KEY")
    if not url.lower().startswith(("http://", "https://", "${")):
        raise ValueError("the heartbeat must be an http:// or https:// URL")
    return url


def _time_of_day(value: object) -> time | None:
    if isinstance(value, time):
        return value
    if value == "never" or value is False:
        return None
    if match := re.fullmatch(r"([01]?[0-9]|2[0-3]):([0-5][0-9])", str(value)):
        return time(int(match[1]), int(match[2]))
    raise ValueError('write a time of day like "08:00", or "never"')


def _bytes(value: object) -> int:
    if match := _SIZE.fullmatch(str(value).strip()):
        return int(float(match[1]) * 1000 ** ("MGT".index(match[2].upper()) + 2))
    raise ValueError('write a size like "500 MB" or "2 GB"')


class AlertSettings(Section):
    urls: tuple[Annotated[str, PlainValidator(_alert_url)], ...] = Field(
        (), max_length=20, repr=False
    )
    repeat_every_s: Annotated[float, quantity("s", 60, 604_800)] = Field(
        3600.0, alias="repeat_every"
    )
    quiet_for_s: Annotated[float, quantity("s", 0, 86_400)] = Field(900.0, alias="quiet_for")
    operator_after_s: Annotated[float, quantity("s", 0, 86_400)] = Field(
        300.0, alias="operator_after"
    )
    disk_low_bytes: Annotated[int, PlainValidator(_bytes)] = Field(10**9, alias="disk_low")
    digest_at: Annotated[time | None, PlainValidator(_time_of_day)] = time(8)
    heartbeat: Annotated[str | None, PlainValidator(_heartbeat_url)] = Field(None, repr=False)
    heartbeat_every_s: Annotated[float, quantity("s", 10, 86_400)] = Field(
        300.0, alias="heartbeat_every"
    )
