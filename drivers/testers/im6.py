"""Radiometer IM6 megohmmeter. It is analog: a person sets it, and its recorder output is read."""

import math

from drivers.manual.meters import ManualInsulationMeter
from drivers.model import Model, Option, Ratings, Setup
from drivers.roles import OK, Refused, Sample

_MAX_V = 999.0
_DECADES = (6.0, 15.0)
# The recorder output stops at the ends of the scale, so a value there is only a bound.
_END_OF_SCALE = 0.01
_VOLTS_PER_DECADE = (0.4, 0.6)
_CALIBRATION = ("low_resistor", "low_output", "high_resistor", "high_output")


class Im6(ManualInsulationMeter):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._calibration = [setup.options[key] for key in _CALIBRATION]
        self._calibrated_at_v = setup.options["calibration_voltage"]
        calibrated = any(value is not None for value in self._calibration)
        self._recorder = setup.recorder_input if calibrated else None

    def identify(self) -> str:
        if self._recorder is None:
            return "Radiometer IM6 (typed in)"
        self._line()
        voltmeter, channel = self._recorder
        return f"Radiometer IM6 (recorder output on {voltmeter.name} channel {channel})"

    def apply(self, voltage_v: float) -> None:
        if not (0 <= voltage_v <= _MAX_V and voltage_v == round(voltage_v)):
            raise Refused(self.name, f"it gives 1 to 999 V in steps of 1 V, not {voltage_v:g} V")
        super().apply(voltage_v)

    def leakage(self, voltage_v: float) -> Sample:
        # Whether the output follows resistance or current is unknown, so the calibration holds
        # only at its own voltage.
        if self._recorder is None or self._calibrated_at_v not in (None, voltage_v):
            return super().leakage(voltage_v)
        low_decade, low_v, volts_per_decade = self._line()
        voltmeter, channel = self._recorder
        (output,) = voltmeter.read_volts([channel])
        if output.value is None or output.status != OK:
            return Sample(None, output.status)
        decade = low_decade + (output.value - low_v) / volts_per_decade
        if decade < _DECADES[0] + _END_OF_SCALE:
            return Sample(None, "overload")
        if decade > _DECADES[1] - _END_OF_SCALE:
            return Sample(None, "underflow")
        return Sample(voltage_v / 10**decade)

    def _line(self) -> tuple[float, float, float]:
        cure = "Measure two known resistors, decades apart, and give all of " + ", ".join(
            _CALIBRATION
        )
        given = [float(value) for value in self._calibration if value is not None]
        if len(given) < len(_CALIBRATION) or not 0 < given[0] < given[2]:
            raise Refused(self.name, "its calibration is incomplete or out of order", cure)
        low_ohm, low_v, high_ohm, high_v = given
        slope = (high_v - low_v) / math.log10(high_ohm / low_ohm)
        if not _VOLTS_PER_DECADE[0] <= abs(slope) <= _VOLTS_PER_DECADE[1]:
            problem = f"its calibration gives {slope:.3g} V a decade, where about 0.5 V is expected"
            raise Refused(self.name, problem, cure)
        return math.log10(low_ohm), low_v, slope


MODEL = Model(
    "im6",
    frozenset({"insulation"}),
    Im6,
    Ratings(max_voltage_v=_MAX_V, max_current_a=0.001, output="dc"),
    {
        "low_resistor": Option(float, None, "the smaller calibration resistor", "Ω"),
        "low_output": Option(float, None, "the recorder output with it", "V"),
        "high_resistor": Option(float, None, "the larger calibration resistor", "Ω"),
        "high_output": Option(float, None, "the recorder output with it", "V"),
        "calibration_voltage": Option(float, None, "at any other, the reading is typed in", "V"),
    },
    has_port=False,
)
