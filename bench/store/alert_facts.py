"""Facts about alerts."""

from dataclasses import dataclass

from sequences.journal.facts import Severity


@dataclass(frozen=True, slots=True)
class Alert:
    alert_id: str
    kind: str
    severity: Severity
    message: str
    needs_action: bool
    """It stays open, and is sent again, until it is acknowledged."""
    source: str
    """The table, or the check, that it came from."""
    source_id: int
    """The row of that table. The highest one says how far the table has been read."""
    recipients: int
    """How many of the bench file's URLs it is owed to."""


@dataclass(frozen=True, slots=True)
class Delivery:
    alert_id: str
    recipient: int
    """The URL's place in the bench file, from 1. The URL itself is a secret."""
    problem: str | None


@dataclass(frozen=True, slots=True)
class Acknowledgement:
    alert_id: str
    given_by: str
