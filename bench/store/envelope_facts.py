"""The lowest and highest values of a stretch of data, so that long plots stay quick."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Envelope:
    series: str
    level: int
    last_id: int


ENVELOPE_INDEXES = (("campaign_id", "cell", "series", "level", "last_id"),)
