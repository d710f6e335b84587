"""Bertan 225 high-voltage supply."""

import re

from simulators.instruments.base import Instrument
from simulators.spec import InstrumentSpec
from simulators.world.core import NEVER
from simulators.world.plant import Plant

_CODE = re.compile(r"([PL])(\d+\.?\d*|\.\d+)(%K|K|M|U)|OE[012]|OC[01]|S[EC][01]|T[012]|[GZRM]")
_UNFINISHED = re.compile(rb"([PL][\d.]*%?|[OS][EC]?|T)$")
_MODELS_A = {0.5: 0.06, 1: 0.03, 3: 0.01, 5: 5e-3, 10: 2.5e-3, 20: 1e-3, 30: 5e-4, 50: 3e-4}
"""By full scale in kilovolts."""
_LIMIT_CHECK_S = 1.0


class Bertan225(Instrument):
    roles = ("supply",)
    ending = b"\r\n"
    separator = re.compile(rb"[\r\n]")

    def __init__(self, spec: InstrumentSpec, plant: Plant) -> None:
        super().__init__(spec, plant)
        self.supply = plant.supplies[spec.name]
        wanted_kv = (spec.max_voltage_v or 5e3) / 1e3
        self.full_kv = next((kv for kv in _MODELS_A if kv >= wanted_kv), 50)
        self.full_a = spec.max_current_a or _MODELS_A[self.full_kv]
        self.power_up()

    def power_down(self) -> None:
        self.supply.program(False, 0.0, 0.0)

    def power_up(self) -> None:
        self.staged = {"volts": 0.0, "limit_v": 1e3 * self.full_kv, "limit_a": self.full_a}
        self.applied = dict(self.staged)
        self.modes = {"OE": 0, "OC": 0, "SE": 0, "SC": 0}
        self.fresh, self.invalid = True, False
        self.supply.clear_trips()

    def show_panel_setting(self, volts: float, limit_a: float, frequency_hz: float) -> None:
        self.applied |= {"volts": volts, "limit_v": max(self.applied["limit_v"], volts)}
        self.staged, self.fresh = dict(self.applied), False

    def split(self, data: bytes) -> tuple[list[bytes], bytes]:
        """A request needs no terminator: it ends where its last code does."""
        frames, rest = super().split(data)
        return (frames, rest) if not rest or _UNFINISHED.search(rest) else ([*frames, rest], b"")

    def device_clear(self) -> None:
        self.handle(b"Z")

    def bus_trigger(self) -> bytes:
        return self.handle(b"G")

    def serial_poll(self) -> int:
        if self.fresh:
            return 128
        state = {"N": 0, "S": 16, "T": 8}[self._state()]
        over_v = self.supply.output_v > self.applied["limit_v"]
        over_a = self.supply.limiting or self.supply.current_a() > self.applied["limit_a"]
        return 32 * self.invalid + state + 4 * over_v + 2 * over_a

    def answer(self, request: str) -> str | None:
        at, reply, self.invalid = 0, None, False
        while at < len(request) and not self.invalid:
            found = _CODE.match(request, at)
            if not found:
                self.invalid = True
                break
            at, self.fresh = found.end(), False
            if found[1]:
                self.invalid = not self._stage(found[1], float(found[2]), found[3])
            else:
                reply = self._execute(found[0]) or reply
        return reply

    def _stage(self, letter: str, value: float, unit: str) -> bool:
        key = {
            "PK": "volts",
            "P%K": "volts",
            "LK": "limit_v",
            "LM": "limit_a",
            "LU": "limit_a",
        }.get(letter + unit)
        value *= {"K": 1e3, "%K": 10 * self.full_kv, "M": 1e-3, "U": 1e-6}[unit]
        most = 1.05 * self.full_a if key == "limit_a" else 1e3 * self.full_kv
        if key == "volts" and self.modes["OE"] == 2:
            most = self.staged["limit_v"]
        if key is None or value > most * (1 + 1e-9):
            return False
        self.staged[key] = value
        return True

    def _execute(self, code: str) -> str | None:
        if code == "M":
            model = "0.5" if self.full_kv < 1 else f"{self.full_kv:02d}"
            return f"+225.{model} RE0.8"
        if code[0] == "T":
            return self._reading(code[1])
        if code == "G":
            self.applied = dict(self.staged)
        elif code[:2] in self.modes:
            self.modes[code[:2]] = int(code[2])
        # G undoes Z, just as R does.
        self._apply(code in "GR" or (code != "Z" and self.supply.on))
        if code == "R":
            self.supply.clear_trips()
        if self.modes["OE"] == 1 and self.supply.output_v > self.applied["limit_v"]:
            self.supply.trip("over_voltage")
        return None

    def _apply(self, on: bool) -> None:
        trips = self.modes["OC"]
        self.supply.trip_delay_s = _LIMIT_CHECK_S if trips else NEVER
        limit_a = self.applied["limit_a"] if trips else 1.05 * self.full_a
        self.supply.program(on, self.applied["volts"], limit_a)

    def _state(self) -> str:
        return "T" if self.supply.trips else "N" if self.supply.on else "S"

    def _reading(self, which: str) -> str:
        self.spend(0.05)
        kilovolts = abs(self.supply.output_v + 0.02 * self.full_kv * self.core.noise()) / 1e3
        decimals = 5 if self.full_kv < 1 else 4 if self.full_kv < 10 else 3
        voltage = f" V{kilovolts:06.{decimals}f}K"
        milliamperes = 1e3 * self.supply.current_a() + 0.0007
        current = f" I{milliamperes:06.{4 if self.full_a < 0.01 else 3}f}M"
        if self.full_kv >= 30:
            current = f" I{1e3 * milliamperes:06.2f}U"
        return self._state() + voltage * (which != "2") + current * (which != "1")
