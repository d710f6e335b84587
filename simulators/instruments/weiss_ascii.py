"""Weiss/Vötsch controllers, by the ASCII-2 and ASCII-1 protocols."""

import re

from simulators.instruments.controller import Controller
from simulators.spec import InstrumentSpec
from simulators.world.plant import Plant

_ERRORS = {"over_temperature": (13, "Temperature too high"), "water_empty": (12, "Water level low")}
_NUMBER = re.compile(r"-?\d+\.\d")
_WRITE = re.compile(r"T([\d-]\d\d\.\d)F(\d\d)R([01]{16})")


def _first_error(controller: Controller) -> tuple[int, str] | None:
    return next((_ERRORS[key] for key in controller.chamber.alarms() if key in _ERRORS), None)


class WeissAscii2(Controller):
    """With humidity it has the layout of a VC3 7060."""

    ending = b"\r"
    separator = re.compile(rb"\r")

    def __init__(self, spec: InstrumentSpec, plant: Plant) -> None:
        super().__init__(spec, plant)
        self.fan_pct = 90.0
        self.other_bits = "0" * 29

    def answer(self, request: str) -> str | None:
        if not request.startswith(f"${self.address:02d}"):
            return None
        self.spend(0.05)
        letter, fields = request[3:4], request[4:].split()
        if letter == "I":
            return self._read()
        if letter == "E":
            return self._write(fields)
        if letter == "F":
            error = _first_error(self)
            return f"{error[0]} {error[1]}" if error else "0"
        return self._describe() if letter == "?" else "0" if letter in ("U", "Q", "P") else None

    def _read(self) -> str:
        chamber = self.chamber
        temperature_c, humidity_pct = chamber.read()
        values = [chamber.set_c, temperature_c, *[self.set_pct, humidity_pct] * chamber.humid]
        values += [self.fan_pct, self.fan_pct, *[0.0, temperature_c] * 4]
        bits = f"0{chamber.running:d}{self.humidifying:d}{self.other_bits}"
        return " ".join([*(f"{value:06.1f}" for value in values), bits])

    def _write(self, fields: list[str]) -> str | None:
        """A string that does not fit the layout is dropped without a word."""
        humid = self.chamber.humid
        if len(fields) != 7 + humid or not re.fullmatch("[01]{32}", bits := fields[-1]):
            return None
        if not all(map(_NUMBER.fullmatch, fields[:-1])):
            return None
        set_c, *others = map(float, fields[:-1])
        set_pct = others.pop(0) if humid else 0.0
        if self.allows_c(set_c) and 0 <= set_pct <= 100:
            self.command(set_c=set_c, set_pct=set_pct, run=bits[1] == "1", humidify=bits[2] == "1")
            self.fan_pct, self.other_bits = min(max(others[0], 50.0), 100.0), bits[3:]
        return "0"

    def _describe(self) -> str:
        humid = self.chamber.humid
        controlled = [("CV01", "Temperature", self.chamber.range_c)]
        controlled += [("CV02", "Humidity", (0.0, 100.0))] * humid
        values = [*controlled, ("SV01", "Fan speed", (50.0, 100.0))]
        spare = [f"MV0{n}" for n in range(1, 5)]
        names = {1: "Start", 2: "Humidity" if humid else "unused", 7: "Cond.protect"}
        bits = {f"DO{n:02d}": names.get(n, "unused") for n in range(32)}
        fields = [tag for tag, _, _ in values] + spare
        prefix = f"${self.address:02d}"
        lines = ["ASCII-2 PROTOCOL CONFIGURATION", "", "Example of an ASCII E-String:"]
        lines += [" ".join([f"{prefix}E", *fields, *bits, "<CR>"]), "", "Description:"]
        for tag, name, (low, high) in values:
            lines.append(f"{tag}  value min: {low:6.1f}   value max: {high:6.1f}   {name}")
        lines += [f"{tag}  0000.0 unused setpoint" for tag in spare]
        lines += [f"{tag}  {name}" for tag, name in bits.items()]
        lines += ["-" * 80, "Example of an ASCII I-String:", f"{prefix}I<CR>"]
        lines += [
            " ".join([*(f"{tag} {tag}" for tag in fields), *bits, "<CR>"]),
            "",
            "Description:",
        ]
        for tag, name, _ in controlled:
            lines += [f"{tag}  nominal value {name}", f"{tag}  actual value  {name}"]
        lines += ["SV01  set value     Fan speed"] * 2
        for tag in spare:
            lines += [f"{tag}  unused setpoint", f"{tag}  actual value"]
        lines += [f"{tag}  {name}" for tag, name in bits.items()]
        return "\r\n".join(lines)


def _checksum(body: str) -> str:
    return f"{-sum(body.encode('latin-1')) % 256:02X}"


class WeissAscii1(Controller):
    ending = b"\x03"
    separator = re.compile(rb"\x03")

    def __init__(self, spec: InstrumentSpec, plant: Plant) -> None:
        super().__init__(spec, plant)
        self.other_bits = "0" * 14
        self._climate_bit = "1" if spec.options.get("climate_when") else "0"
        self.second_bit = self._dry_bit

    @property
    def _dry_bit(self) -> str:
        return str(1 - int(self._climate_bit))

    def answer(self, request: str) -> str | None:
        request, start = request[max(request.rfind("\x02"), 0) :], f"\x02{self.address}"
        if not request.startswith(start):
            return None
        self.spend(0.06)
        body = request[2:-2] if _checksum(request[:-2]) == request[-2:] else ""
        reply = start + (self._read() if body == "?" else "\x06" if self._write(body) else "\x15")
        return reply + _checksum(reply)

    def _read(self) -> str:
        chamber, error = self.chamber, _first_error(self)
        temperature_c, humidity_pct = chamber.read()
        humidity_pct = min(humidity_pct, 99) if chamber.humid else 0
        if chamber.humid:
            self.second_bit = self._climate_bit if self.humidifying else self._dry_bit
        return (
            f"T{temperature_c:05.1f}F{humidity_pct:02.0f}P0T000.0#{error[0] if error else '--'}"
            f"T{chamber.set_c:05.1f}F{self.set_pct:02.0f}"
            f"R{chamber.running:d}{self.second_bit}{self.other_bits}"
        )

    def _write(self, body: str) -> bool:
        found = _WRITE.fullmatch(body)
        if not found or not self.allows_c(float(found[1])):
            return False
        bits = found[3]
        self.second_bit, self.other_bits = bits[1], bits[2:]
        self.command(
            set_c=float(found[1]),
            set_pct=float(found[2]),
            run=bits[0] == "1",
            humidify=bits[1] == self._climate_bit,
        )
        return True
