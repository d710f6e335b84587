"""Recognises a column by its heading, whatever its case, spacing and unit."""

import re
from dataclasses import dataclass, field
from functools import cached_property

from bench.tables import units
from bench.tables.units import Units, find_scale, fold

_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_FREQUENCY = re.compile(r"(?:@|\bat\b)?\s*(?<![\d.,])(\d+(?:[.,]\d+)?)[\s_]*([km]?hz)(?![a-z])")
_WORD = re.compile(r"[^\W_]+|%")
MAX_HEADING_LENGTH = 200


@dataclass(frozen=True, eq=False)
class Field:
    """A column that a reader looks for. `aliases` are other names for it, with commas between."""

    name: str
    aliases: str = ""
    units: Units = field(default_factory=dict)

    @cached_property
    def _names(self) -> list[str]:
        return re.sub(r"[ _]", "", f"{self.name},{self.aliases}").split(",")

    def is_called(self, words: list[str]) -> bool:
        return bool(words) and "".join(words) in self._names

    def unit_in(self, heading: str) -> str | None:
        """The heading's unit, which may be empty or unknown; None if it names something else."""
        if len(heading) > MAX_HEADING_LENGTH:
            return None
        text = _FREQUENCY.sub(" ", fold(heading))
        bracketed = next((unit for unit in _BRACKETS.findall(text) if _WORD.search(unit)), "")
        words = _WORD.findall(_BRACKETS.sub(" ", text))
        if self.is_called(words):
            # In `Days` the name is the unit.
            return bracketed or (words[-1] if find_scale(words[-1], self.units) else "")
        for split in range(len(words) - 1, 0, -1):
            name, unit = words[:split], "".join(words[split:]).removeprefix("in")
            if self.is_called(name) and find_scale(unit, self.units):
                return bracketed or unit
        return None


def frequency_in(heading: str) -> float | None:
    """The frequency in a heading such as `ESR @ 100 kHz`."""
    match = _FREQUENCY.search(fold(heading))
    return units.HERTZ[match[2]].apply(float(match[1].replace(",", "."))) if match else None


UNIT = Field(
    "unit",
    "unit id, unit no, unit name, unit number, id, sample, sample id, sample no, specimen, dut, "
    "device, part, part id, capacitor, serial, serial no, serial number, sn",
)
GROUP = Field("group", "lot, batch, cell, grade")
HOURS = Field(
    "hours",
    "hour, h, hr, hrs, time, stress hours, stress time, test hours, test time, elapsed, "
    "elapsed time, elapsed hours, age, duration, days, minutes, seconds, weeks, years, zeit",
    units.HOURS,
)
DATE = Field("date", "time utc, timestamp, date time, date and time, measured at, datum")
TEMPERATURE = Field(
    "temperature", "temp, t, test temperature, test temp, ambient, temperatur", units.CELSIUS
)
VOLTAGE = Field(
    "voltage", "volt, volts, v, u, kv, vdc, vac, bias, test voltage, spannung", units.VOLTS
)
HUMIDITY = Field("humidity", "rh, %rh, relative humidity, rel humidity, hum", units.PERCENT)
SUMMARY = Field("total", "sum, mean, average, avg, median, min, max, stdev, std dev, sd")
STRESSES = {"temperature_c": TEMPERATURE, "voltage_v": VOLTAGE, "humidity_pct": HUMIDITY}
