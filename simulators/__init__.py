"""One simulated physical lab, behind instruments that speak their real wire protocols."""

from simulators.faults import FAULT_KINDS, Fault
from simulators.hands import Hands
from simulators.instruments import every_model
from simulators.journal import StateMismatch
from simulators.lab import Lab
from simulators.spec import (
    Band,
    Channel,
    InstrumentSpec,
    LabSpec,
    PartSpec,
    PulserSpec,
    RackSpec,
    RelaySpec,
)
from simulators.world.core import Served

__all__ = [
    "FAULT_KINDS",
    "Band",
    "Channel",
    "Fault",
    "Hands",
    "InstrumentSpec",
    "Lab",
    "LabSpec",
    "PartSpec",
    "PulserSpec",
    "RackSpec",
    "RelaySpec",
    "Served",
    "StateMismatch",
    "every_model",
]
