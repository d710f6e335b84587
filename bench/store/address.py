"""The address of a lab's PostgreSQL database. Its password never shows in a message."""

import re
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Self
from urllib.parse import parse_qsl, unquote

if TYPE_CHECKING:
    from sqlalchemy import Engine

# The password runs to the last @, so that one with @, / or # in it needs no escaping.
_URL = re.compile(
    r"postgres(?:ql)?(?:\+psycopg2?)?://(?:(?P<user>[^:/]*)(?::(?P<password>.*))?@)?"
    r"(?P<host>\[[0-9a-f:.]+\]|[^:/?@\s]*)(?::(?P<port>\d{1,5}))?"
    r"/(?P<dbname>[^/?@]+)(?:\?(?P<query>.*))?",
    re.IGNORECASE,
)
# A server that has gone silent must be noticed without the system's two-hour wait.
_DEFAULTS = {
    "application_name": "capbench",
    "client_encoding": "utf8",
    "connect_timeout": "5",
    "keepalives_idle": "20",
    "keepalives_interval": "5",
    "keepalives_count": "4",
    "tcp_user_timeout": "60000",
}


@dataclass(frozen=True)
class Address:
    where: str
    """The URL without its secrets."""
    keywords: dict[str, str] = field(repr=False)

    @classmethod
    def parse(cls, url: str) -> Self:
        found = _URL.fullmatch(url.strip())
        if found is None:
            raise ValueError(
                'this is no PostgreSQL address; write it like "postgresql://user@host/database"'
            )
        parts = {key: text for key, text in found.groupdict().items() if text}
        query = dict(parse_qsl(parts.pop("query", "")))
        user = f"{parts['user']}@" if "user" in parts else ""
        port = f":{parts['port']}" if "port" in parts else ""
        where = f"postgresql://{user}{parts.get('host', '')}{port}/{parts['dbname']}"
        keywords = {key: unquote(text) for key, text in parts.items()}
        if "host" in keywords:
            keywords["host"] = keywords["host"].strip("[]")
        return cls(where, _DEFAULTS | keywords | query)

    def engine(self) -> "Engine":
        """It connects on first use, and again after the server has restarted."""
        from sqlalchemy import create_engine

        return create_engine(
            "postgresql+psycopg://",
            connect_args=self.keywords,
            pool_pre_ping=True,
            hide_parameters=True,
        )


def first_line(error: BaseException) -> str:
    """A database driver's message, without the statement and the hints that follow it."""
    return str(getattr(error, "orig", None) or error).strip().partition("\n")[0]
