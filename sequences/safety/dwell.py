"""A safety limit trips only once it has been exceeded for a time, so that a spike passes."""


class Dwell:
    """Time beyond the limit adds up and time within it takes away, so a ripple resets nothing."""

    def __init__(self, seconds: float) -> None:
        self.is_running = False
        """The limit is exceeded, and its time is not yet up."""
        self._seconds = seconds
        self._beyond_s = 0.0
        self._was_exceeded = False
        self._looked_at = 0.0

    def is_up(self, exceeded: bool, now: float) -> bool:
        elapsed_s, self._looked_at = now - self._looked_at, now
        if exceeded and self._was_exceeded:
            self._beyond_s = min(self._beyond_s + elapsed_s, self._seconds)
        else:
            self._beyond_s = max(self._beyond_s - elapsed_s, 0.0)
        self._was_exceeded = exceeded
        self.is_running = exceeded and self._beyond_s < self._seconds
        return exceeded and not self.is_running
