"""Facts about alerts."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Alert:
    alert_id: str
    kind: str
    message: str


@dataclass(frozen=True, slots=True)
class Delivery:
    alert_id: str
    problem: str | None


@dataclass(frozen=True, slots=True)
class Acknowledgement:
    alert_id: str
    given_by: str
