"""The model `manual`: a person stands in for an instrument of any role."""

from collections.abc import Callable

from drivers.manual.meters import (
    ManualBreakdownTester,
    ManualInsulationMeter,
    ManualLcrMeter,
    ManualScanner,
)
from drivers.manual.watched import ManualChamber, ManualSupply
from drivers.model import Model, Option, Role, Setup
from drivers.roles import Instrument

_HOUR_S = 3600.0
_DRIVERS: dict[Role, Callable[[Setup], Instrument]] = {
    "lcr": ManualLcrMeter,
    "chamber": ManualChamber,
    "supply": ManualSupply,
    "switch": ManualScanner,
    "voltmeter": ManualScanner,
    "insulation": ManualInsulationMeter,
    "breakdown": ManualBreakdownTester,
}

MODEL = Model(
    "manual",
    frozenset(_DRIVERS),
    lambda setup: _DRIVERS[setup.role](setup),
    options={
        "ask_every": Option(float, 24 * _HOUR_S, "how often a chamber or supply is read", "s"),
        "valid_for": Option(float, 72 * _HOUR_S, "how long such a reading is believed", "s"),
    },
    has_port=False,
)
