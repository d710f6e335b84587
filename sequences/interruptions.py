"""Why a cell drops what it is doing. `kind` is the kind of the event that records it."""


class Interruption(Exception):
    def __init__(self, kind: str, message: str) -> None:
        super().__init__(message)
        self.kind = kind


class Passing(Interruption):
    """May heal by itself: make safe, wait, try again."""


class Trip(Interruption):
    """Dangerous: make safe and hold until a person acknowledges it."""
