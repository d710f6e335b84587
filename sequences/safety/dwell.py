"""A safety limit trips only once it has been exceeded for a time, so that a spike passes."""


class Dwell:
    def __init__(self, seconds: float) -> None:
        self.is_running = False
        """The limit is exceeded, and its time is not yet up."""
        self._seconds = seconds
        self._since: float | None = None

    def is_up(self, exceeded: bool, now: float) -> bool:
        if not exceeded:
            self._since, self.is_running = None, False
            return False
        if self._since is None:
            self._since = now
        self.is_running = now - self._since < self._seconds
        return not self.is_running
