"""Eurotherm 2000-series temperature controller."""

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

_FLOATS = 0x8000
_SCALED = (1, 2, 3, 4, 5, 13, 14, 24, 35, 111, 112)
_UNDEFINED = 0x8000
_ALARM_1, _MANUAL, _LOOP_BREAK = 1, 16, 64
_EEPROM_WRITES = 100_000


class Eurotherm(ModbusController):
    """It has no run or stop: it heats whenever it is in automatic mode."""

    most_words = 32

    def __init__(self, spec: InstrumentSpec, plant: Plant) -> None:
        super().__init__(spec, plant)
        self.decimals = int(spec.options.get("decimals", 1) or 0)
        self.manual = False
        self.mode = 0
        self.eeprom_writes = 0
        self.thresholds = {"13": self.to_wire(self.chamber.range_c[1]), "14": 0.0, "35": 0.0}

    def power_down(self) -> None:
        """The setpoint is in EEPROM, so heating goes on afterwards."""

    def _values(self) -> dict[int, float]:
        chamber = self.chamber
        setpoint = self.to_wire(chamber.set_c)
        output_pct = chamber.running * min(max(chamber.set_c - 23, 0.0) / 3, 100.0)
        status = (_ALARM_1 + _LOOP_BREAK) * ("over_temperature" in chamber.alarms())
        return {
            1: self.to_wire(chamber.read()[0]),
            **dict.fromkeys((2, 5, 24), setpoint),
            **dict.fromkeys((3, 4), output_pct),
            **{int(register): value for register, value in self.thresholds.items()},
            75: status + _MANUAL * self.manual,
            111: self.to_wire(chamber.range_c[1]),
            112: self.to_wire(min(chamber.range_c[0], 0.0)),
            122: 0x2460,
            199: self.mode,
            273: self.manual,
            274: 0,
            516: self.fahrenheit,
            525: self.decimals,
            12550: 0,
        }

    def read(self, address: int, count: int) -> list[int]:
        values = self._values()
        if address >= _FLOATS:
            if address % 2 or count % 2:
                raise ModbusError(BAD_ADDRESS)
            first = (address - _FLOATS) // 2
            registers = range(first, first + count // 2)
            return [word for at in registers for word in float_words(values.get(at, 0.0), True)]
        return [
            round(values[at] * self._scale(at)) if at in values else _UNDEFINED
            for at in range(address, address + count)
        ]

    def _scale(self, register: int) -> float:
        return 10.0**self.decimals if register in _SCALED else 1.0

    def write(self, address: int, words: list[int], single: bool) -> None:
        if address < _FLOATS:
            values = {at: signed(word) / self._scale(at) for at, word in enumerate(words, address)}
        elif address % 2 or len(words) % 2:
            raise ModbusError(BAD_ADDRESS)
        else:
            pairs = (words[at : at + 2] for at in range(0, len(words), 2))
            values = dict(
                enumerate((words_float(p, True) for p in pairs), (address - _FLOATS) // 2)
            )
        for register, value in values.items():
            # Only a single write reports a register that does not exist.
            if not self._store(register, value) and single:
                raise ModbusError(BAD_ADDRESS)

    def _store(self, register: int, value: float) -> bool:
        if not math.isfinite(value):
            raise ModbusError(BAD_VALUE)
        if register in (2, 24):
            if not self.allows_c(self.from_wire(value)):
                raise ModbusError(BAD_VALUE)
            self.eeprom_writes += 1
            if self.eeprom_writes > _EEPROM_WRITES:
                self.core.incident("eeprom_worn_out", self.spec.name, "too many setpoints written")
            self.command(set_c=self.from_wire(value))
        elif register == 273:
            self.manual = bool(value)
        elif register == 199:
            if value not in (0, 2):
                self.core.incident("configuration_destroyed", self.spec.name, f"mode {value:g}")
            self.mode = int(value) & 3
        elif str(register) in self.thresholds:
            self.thresholds[str(register)] = min(max(value, -3000.0), 3000.0)
        elif not (register == 274 or (register == 3 and self.manual)):
            return False
        self.command(run=not (self.manual or self.mode))
        return True
