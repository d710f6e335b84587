"""How long a cell has been failing or standing still."""

from drivers.roles import Clock

_FIRST_RETRY_S, LONGEST_RETRY_S = 2.0, 300.0
_STALL_CHECK_S = 900.0


class Trouble:
    """A run of faults with no progress between them."""

    def __init__(self, clock: Clock) -> None:
        self.marker: object = None
        """How far the cell had come at the last fault."""
        self.retry_s = 0.0
        self._clock = clock
        self._since = clock.monotonic()
        self._faults = 0
        self._complaints: dict[str, str] = {}

    @property
    def hours(self) -> float:
        return (self._clock.monotonic() - self._since) / 3600

    def add_fault(self, marker: object) -> None:
        self.marker = marker
        if self._faults:
            self.retry_s = min(max(2 * self.retry_s, _FIRST_RETRY_S), LONGEST_RETRY_S)
        self._faults += 1

    def is_news(self, kind: str, message: str) -> bool:
        """A fault that lasts is logged once."""
        before, self._complaints[kind] = self._complaints.get(kind), message
        return message != before


class Stall:
    def __init__(self, clock: Clock) -> None:
        self.reported = False
        self.hours = 0.0
        self.due = clock.monotonic()
        self._clock = clock
        self._since = self.due
        self._marker: object = None

    def check(self, marker: object) -> None:
        """A marker of None means that standing still is in order."""
        now = self._clock.monotonic()
        if marker is None or marker != self._marker:
            self._marker, self._since, self.reported = marker, now, False
        self.hours, self.due = (now - self._since) / 3600, now + _STALL_CHECK_S
