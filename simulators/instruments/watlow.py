"""Watlow F4 and F4T controllers. Which events start them is the builder's choice, an option."""

import math

from simulators.instruments.modbus import (
    BAD_ADDRESS,
    BAD_VALUE,
    ModbusController,
    ModbusError,
    float_words,
    signed,
    words_float,
)
from simulators.spec import InstrumentSpec
from simulators.world.plant import Plant

_OFF, _ON, _AUTO, _MANUAL, _NONE = 62, 63, 10, 54, 61
_CELSIUS, _FAHRENHEIT, _HIGH_LOW, _LOW_HIGH = 15, 30, 1330, 1331
_F4T_EVENTS = (16594, 16596, 16598, 16600, 16822, 16824, 16826, 16828)


class Watlow(ModbusController):
    """A loop runs if it is on itself and its event, where it has one, is on."""

    usual_run_event: int

    def __init__(self, spec: InstrumentSpec, plant: Plant) -> None:
        super().__init__(spec, plant)
        self.events: set[int] = set()
        self.loops_on = [False, False]

    def power_down(self) -> None:
        super().power_down()
        self.events, self.loops_on = set(), [False, False]

    def set_event(self, number: int, on: bool) -> None:
        (self.events.add if on else self.events.discard)(number)

    def follow_switches(self) -> None:
        run = self.spec.options.get("run_event", self.usual_run_event)
        humidity = self.spec.options.get("humidity_event")
        self.command(
            run=self.loops_on[0] and (not run or run in self.events),
            humidify=self.loops_on[1] and (not humidity or humidity in self.events),
        )

    @property
    def low_c(self) -> float:
        return min(self.chamber.range_c[0], 0.0)


class WatlowF4(Watlow):
    """Temperature has one decimal and humidity none: they are set for each input."""

    usual_run_event = 0
    most_words = 32

    def read(self, address: int, count: int) -> list[int]:
        chamber, alarms = self.chamber, self.chamber.alarms()
        temperature_c, humidity_pct = chamber.read()
        tripped, low = "over_temperature" in alarms, round(10 * self.to_wire(self.low_c))
        setpoint = round(10 * self.to_wire(chamber.set_c)) if self.loops_on[0] else low - 1
        humidity = round(self.set_pct) if self.loops_on[1] else -1
        trip_input = int(self.spec.options.get("trip_input") or 0)
        words = {
            0: 5270,
            100: round(10 * self.to_wire(temperature_c)),
            102: tripped,
            104: round(humidity_pct) * chamber.humid,
            106: "water_empty" in alarms,
            **{189 + 12 * n: tripped and n == trip_input for n in range(1, 5)},
            **{300: setpoint, 4122: setpoint, 319: humidity, 4123: humidity},
            **{602: low, 603: round(10 * self.to_wire(chamber.range_c[1])), 606: 1},
            **{612: 0, 613: 100, 616: 0, 901: not self.fahrenheit},
            **{1990 + 10 * n: n in self.events for n in range(1, 9)},
        }
        return [int(words.get(at, 0)) for at in range(address, address + count)]

    def write(self, address: int, words: list[int], single: bool) -> None:
        for register, word in enumerate(words, address):
            value = signed(word)
            if register == 300:
                set_c = self.from_wire(value / 10)
                if set_c > self.chamber.range_c[1] + 1e-6:
                    raise ModbusError(BAD_VALUE)
                # Below its low limit a loop is off.
                self.loops_on[0] = set_c >= self.low_c - 1e-6
                self.command(set_c=set_c if self.loops_on[0] else None)
            elif register == 319:
                if value > 100:
                    raise ModbusError(BAD_VALUE)
                self.loops_on[1] = value >= 0
                self.command(set_pct=float(value) if value >= 0 else None)
            elif register in range(2000, 2080, 10):
                self.set_event((register - 1990) // 10, bool(value))
            elif register not in (25, 1209, 1210, 1217):
                raise ModbusError(BAD_ADDRESS)
        self.follow_switches()


class WatlowF4T(Watlow):
    """As from the factory, its Modbus side is in °F with the low word first."""

    usual_run_event = 1

    def __init__(self, spec: InstrumentSpec, plant: Plant) -> None:
        super().__init__(spec, plant)
        self.in_fahrenheit = bool(spec.options.get("fahrenheit", True))
        self.high_first = bool(spec.options.get("high_word_first"))
        self.loops_on = [True, False]
        cascade = spec.options.get("cascade")
        self._setpoint = 4042 if cascade else 2782
        self._actuals = [4180, 4182] if cascade else [2820]

    @property
    def tcp(self) -> bool:
        return self.spec.options.get("framing") != "rtu"

    @property
    def fahrenheit(self) -> bool:
        return self.in_fahrenheit

    @property
    def _units_register(self) -> int:
        return 6730 if self.tcp else 14080

    def power_down(self) -> None:
        super().power_down()
        self.loops_on[0] = self.spec.options.get("run_event") != 0

    def read(self, address: int, count: int) -> list[int]:
        chamber, alarms = self.chamber, self.chamber.alarms()
        temperature_c, humidity_pct = chamber.read()
        floats = {
            **dict.fromkeys((*self._actuals, 27586), self.to_wire(temperature_c)),
            **dict.fromkeys((self._setpoint, 2810), self.to_wire(chamber.set_c)),
            2774: self.to_wire(self.low_c),
            2776: self.to_wire(chamber.range_c[1]),
        }
        if chamber.humid:
            floats |= {2934: 0.0, 2936: 100.0, 2942: self.set_pct, 2970: self.set_pct}
            floats |= {2980: humidity_pct, 28906: humidity_pct}
        words = self._words(alarms)
        for at in range(address - 1, address + count):
            if at in floats:
                words[at], words[at + 1] = float_words(floats[at], self.high_first)
        return [words.get(at, 0) for at in range(address, address + count)]

    def _words(self, alarms: list[str]) -> dict[int, int]:
        modes = [_AUTO if on else _OFF for on in self.loops_on]
        words = {
            **dict(enumerate(b"F4T1L1SIMULATED", 16)),
            **dict(enumerate(self.serial_number[:20].encode(), 46)),
            **{1328: _CELSIUS, 6730: _FAHRENHEIT, 14080: _FAHRENHEIT},
            self._units_register: _FAHRENHEIT if self.fahrenheit else _CELSIUS,
            6736: _HIGH_LOW if self.high_first else _LOW_HIGH,
            **{2730: modes[0], 2814: modes[0], 2890: modes[1], 2974: modes[1], 16568: _OFF},
            **{at: _ON if n in self.events else _OFF for n, at in enumerate(_F4T_EVENTS, 1)},
            **dict.fromkeys(range(1356, 2700, 100), _NONE),
            **{at + 60 * n: _NONE for n in range(6) for at in (11250, 11264, 11288)},
        }
        if "water_empty" in alarms:
            words[1456] = 8
        if "over_temperature" in alarms:
            words |= {11250: 28, 11264: 32, 11288: 51}
        return words

    def write(self, address: int, words: list[int], single: bool) -> None:
        word = words[0]
        if address == self._setpoint or (address == 2942 and self.chamber.humid):
            value = words_float(words, self.high_first) if len(words) == 2 else math.nan
            if address == self._setpoint and self.allows_c(round(self.from_wire(value), 4)):
                self.command(set_c=round(self.from_wire(value), 4))
            elif address == 2942 and 0 <= value <= 100:
                self.command(set_pct=value)
            else:
                raise ModbusError(BAD_VALUE)
        elif address in _F4T_EVENTS:
            self.set_event(_F4T_EVENTS.index(address) + 1, _one_of(word, _OFF, _ON) == _ON)
        elif address in (2730, 2890):
            self.loops_on[address == 2890] = _one_of(word, _OFF, _AUTO, _MANUAL) == _AUTO
        elif address == self._units_register:
            self.in_fahrenheit = _one_of(word, _CELSIUS, _FAHRENHEIT) == _FAHRENHEIT
        elif address == 6736:
            self.high_first = _one_of(word, _HIGH_LOW, _LOW_HIGH) == _HIGH_LOW
        elif address != 16566:
            raise ModbusError(BAD_ADDRESS)
        self.follow_switches()


def _one_of(word: int, *allowed: int) -> int:
    if word not in allowed:
        raise ModbusError(BAD_VALUE)
    return word
