"""What can go wrong with an instrument. Drivers raise nothing else."""


class InstrumentError(Exception):
    def __init__(self, instrument: str, problem: str, cure: str = "") -> None:
        super().__init__(f"{instrument}: {problem}" + (f". {cure}" if cure else ""))
        self.instrument = instrument
        self.problem = problem
        self.cure = cure


class LinkLost(InstrumentError):
    """The link could not be opened, or it ended."""


class NoReply(InstrumentError):
    """No whole reply came in time."""


class BadReply(InstrumentError):
    """The reply does not have the documented form."""


class WrongInstrument(InstrumentError):
    """Something else answers at this address."""


class Refused(InstrumentError):
    """The instrument rejected a command, or a setting did not read back."""
