"""Radiometer IM6 megohmmeter: set by hand, and read as a voltage on its recorder output."""

import math
from typing import Any

from simulators.instruments.base import Instrument
from simulators.spec import InstrumentSpec
from simulators.world.plant import Plant, named

_SCALE_OHM = (1e6, 1e15)
_USUAL = {"low_resistor": 1e6, "low_output": 0.0, "high_resistor": 1e15, "high_output": -4.5}


class Im6(Instrument):
    """Its output follows the bench file's calibration, else -0.5 V a decade from 1 MΩ."""

    roles = ("insulation",)
    has_port = False

    def __init__(self, spec: InstrumentSpec, plant: Plant) -> None:
        super().__init__(spec, plant)
        self.meter = plant.meters[spec.name]
        given: Any = spec.options
        line = given if all(given.get(key) is not None for key in _USUAL) else _USUAL
        if not 0 < line["low_resistor"] < line["high_resistor"]:
            raise ValueError(f"{spec.name!r} needs a low_resistor between 0 and its high_resistor.")
        decades = math.log10(line["high_resistor"] / line["low_resistor"])
        self._origin: tuple[float, float] = line["low_resistor"], line["low_output"]
        self._volts_per_decade: float = (line["high_output"] - line["low_output"]) / decades
        if spec.recorder_input:
            scanner, channel = spec.recorder_input
            named(plant.panels, scanner, "scanner").wire_signal(channel, self._recorder_v)

    def _recorder_v(self, ac: bool) -> float:
        if ac:
            return 0.0
        volts, current_a = self.meter.source_v or 0.0, self.meter.measure_a()
        ohm = volts / current_a if volts * current_a > 0 else math.inf
        ohm = min(max(ohm, _SCALE_OHM[0]), _SCALE_OHM[1])
        return self._origin[1] + self._volts_per_decade * math.log10(ohm / self._origin[0])
