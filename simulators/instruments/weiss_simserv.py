"""Weiss/Vötsch SIMPAC controllers, by SimServ."""

import math
import re
from functools import lru_cache

from simulators.instruments.controller import Controller
from simulators.spec import InstrumentSpec
from simulators.world.plant import Plant

_UNKNOWN, _BAD_ARGUMENT, _ABSENT = -5, -6, -8
_ALARM, _WARNING = 1, 2
_MESSAGES = (
    ("over_temperature", _ALARM, "(001)Temp. limiter testchamber"),
    ("sensor", _ALARM, "(002)Act. value defect  EK1/X22"),
    ("water_empty", _ALARM, "(003)Humidity: water tank empty"),
    ("door_open", _WARNING, "(004)Door open"),
)
_TYPE = "LabEvent T/210/70/5"
"""The only type on record, which some clients insist on."""
_OPTIONS = ("Custom out 1", "Custom out 2", "Compressed air", "Air dryer", "Custom out 3")
_GRADIENTS = {11068: 11066, 11072: 11070}
_ON_VARIABLES = {11001, 11002, 11004, 11007, 11009, 11014, 11015, 11016, 11017, 11023, 11026}
_ON_VARIABLES |= {*_GRADIENTS, *_GRADIENTS.values()}


class _Failed(Exception):
    pass


class WeissSimServ(Controller):
    ending = b"\r\n"
    separator = re.compile(rb"\r")

    def __init__(self, spec: InstrumentSpec, plant: Plant) -> None:
        super().__init__(spec, plant)
        humid = self.chamber.humid
        self.names = ("Start", *["Humidity"] * humid, "Condensation protection", *_OPTIONS)
        self.outputs: set[int] = set()
        self.gradients: dict[str, float] = {}

    def answer(self, request: str) -> str:
        self.spend(0.01)
        try:
            value = self._execute(*_parse(request))
        except _Failed as failure:
            return str(failure.args[0])
        except IndexError:
            return str(_BAD_ARGUMENT)
        if value is None:
            return "1"
        return f"1¶{value:.6f}" if isinstance(value, float) else f"1¶{value}"

    def _execute(self, code: int, arguments: tuple[float, ...]) -> float | str | None:
        if code in _ON_VARIABLES:
            return self._variable(code, _index(arguments[0], 1 + self.chamber.humid), arguments[1:])
        if code in (14001, 14003):
            return self._digital(_index(arguments[0], len(self.names)), code == 14001, arguments)
        if code == 14010:
            return self.names[_index(arguments[0] + 1, len(self.names)) - 1]
        if code in (17005, 17007, 17009):
            key, level, text = _MESSAGES[_index(arguments[0], len(_MESSAGES)) - 1]
            active = int(key in self.chamber.alarms())
            return f"{text:<39}" if code == 17007 else level if code == 17005 else active
        if code == 10012:
            alarms = self.chamber.alarms()
            levels = {level for key, level, _ in _MESSAGES if key in alarms}
            return 1 + 2 * self.chamber.running + 4 * (_WARNING in levels) + 8 * (_ALARM in levels)
        if code == 99997:
            return (_TYPE, "2020", self.serial_number)[_index(arguments[0], 3) - 1]
        constants = {
            11018: 1 + self.chamber.humid,
            12012: 0,
            14007: len(self.names),
            17002: len(_MESSAGES),
            17012: None,
            19015: None,
            19210: 0,
        }
        if code not in constants:
            raise _Failed(_ABSENT if code in (12002, 12019, 13005, 13006, 19014) else _UNKNOWN)
        return constants[code]

    def _variable(self, code: int, index: int, values: tuple[float, ...]) -> float | str | None:
        low, high = self.chamber.range_c if index == 1 else (0.0, 100.0)
        if code == 11004:
            return self.chamber.read()[index - 1]
        if code == 11001:
            # Unknown on hardware. Here it is acknowledged and not taken, which a read-back shows.
            if index == 1 and self.allows_c(values[0]):
                self.command(set_c=values[0])
            elif index == 2 and low <= values[0] <= high:
                self.command(set_pct=values[0])
            return None
        if code in _GRADIENTS:
            self.gradients[f"{_GRADIENTS[code]} {index}"] = values[0]
            return None
        if code in (11023, 11026):
            return (("°C", "%rH") if code == 11023 else ("Temperature", "Humidity"))[index - 1]
        if code == 11002:
            return float(self.chamber.set_c if index == 1 else self.set_pct)
        if code in _GRADIENTS.values():
            return self.gradients.get(f"{code} {index}", 0.0)
        return float(low if code in (11007, 11014, 11016) else high)

    def _digital(self, channel: int, write: bool, arguments: tuple[float, ...]) -> int | None:
        name = self.names[channel - 1]
        if not write:
            states = {"Start": self.chamber.running, "Humidity": self.humidifying}
            return int(states.get(name, channel in self.outputs))
        on = bool(arguments[1])
        if name == "Start":
            self.command(run=on)
        elif name == "Humidity":
            self.command(humidify=on)
        else:
            (self.outputs.add if on else self.outputs.discard)(channel)
        return None


@lru_cache(maxsize=256)
def _parse(request: str) -> tuple[int, tuple[float, ...]]:
    code, *fields = request.strip("¶").split("¶")
    if not (code.isascii() and code.isdigit() and len(code) == 5):
        raise _Failed(_UNKNOWN if code else -1)
    if not fields or fields[0] != "1":
        raise _Failed(-4 if fields else -2)
    return int(code), tuple(map(_number, fields[1:]))


def _number(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        raise _Failed(_BAD_ARGUMENT) from None
    if not math.isfinite(value):
        raise _Failed(_BAD_ARGUMENT)
    return value


def _index(value: float, count: int) -> int:
    if not (1 <= value <= count and value.is_integer()):
        raise _Failed(_ABSENT)
    return int(value)
