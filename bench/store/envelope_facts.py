"""The lowest and highest values of a stretch of data, so that long plots stay quick."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Envelope:
    """Consecutive rows of one cell that fall into one time slot. It holds nothing new."""

    source: str
    """Either "conditions", or "monitor" for the readings between readouts."""
    width_s: int
    first_id: int
    last_id: int
    first_utc: float
    last_utc: float
    row_count: int
    extremes: str
    """Base64 of little-endian 32-bit floats: each series' lowest value, then each one's highest."""


ENVELOPE_INDEXES = (
    ("campaign_id", "cell", "source", "width_s", "last_id"),
    ("campaign_id", "cell", "source", "width_s", "first_utc"),
)
