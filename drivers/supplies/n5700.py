"""Keysight N5700 and N8700 DC supplies. They have no watchdog."""

from drivers.link import link_options
from drivers.model import Model, Ratings
from drivers.roles import Output
from drivers.scpi import REGISTER, flags, form
from drivers.supplies.scpi_dc import ScpiDcSupply

_TRIPS = {1: "overvoltage", 2: "overcurrent", 4: "mains", 16: "overtemperature", 512: "inhibit"}
_CONSTANT_CURRENT = 1024
_VALUE = r"([+-]?\d\.\d+E[+-]\d{1,3})"
_OUTPUT = form(_VALUE, _VALUE, "([01])", f"({REGISTER})", f"({REGISTER})")


class N5700(ScpiDcSupply):
    identity_form = r"(Agilent|Keysight) Technologies, ?N[58]7\d\dA,"
    ratings = Ratings(max_voltage_v=600.0, output="dc")
    trip_bits = _TRIPS
    no_low_limit = ":VOLT:LIM:LOW 0"
    no_current_trip = ":CURR:PROT:STAT OFF"

    def output(self) -> Output:
        volts, amperes, on, questionable, operation = self.ask(
            ":MEAS:VOLT?;:MEAS:CURR?;:OUTP:STAT?;:STAT:QUES:COND?;:STAT:OPER:COND?", _OUTPUT
        ).groups()
        trips = flags(int(questionable), _TRIPS)
        limiting = bool(int(operation) & _CONSTANT_CURRENT)
        return Output(on == "1" and not trips, float(volts), float(amperes), trips, limiting)


MODEL = Model("n5700", frozenset({"supply"}), N5700, N5700.ratings, link_options(gpib_address=5))
