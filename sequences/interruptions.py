"""Why a cell drops what it is doing. `kind` is the kind of the event that records it."""


class Interruption(Exception):
    def __init__(self, kind: str, message: str) -> None:
        super().__init__(message)
        self.kind = kind


class Passing(Interruption):
    """May heal by itself: make safe, wait, try again."""


class Overload(Passing):
    """The supply cannot carry the rail: look for a shorted unit."""

    def __init__(self, message: str) -> None:
        super().__init__("bias", message)


class Trip(Interruption):
    """Dangerous: make safe and hold until a person acknowledges it."""
