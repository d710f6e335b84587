"""Keysight E4980A and E4980AL."""

from drivers.lcr.scpi_meter import ScpiLcrMeter
from drivers.link import link_options
from drivers.model import Model, Ratings


class E4980A(ScpiLcrMeter):
    identity_form = r"(Keysight|Agilent) Technologies, ?E4980AL?,"
    # An AL stops lower, by its option, and refuses what it cannot make.
    frequency_hz = (20.0, 2e6)
    frequency_step = 0.001


MODEL = Model(
    "e4980a",
    frozenset({"lcr"}),
    E4980A,
    Ratings(frequency_hz=E4980A.frequency_hz),
    link_options(gpib_address=17),
)
