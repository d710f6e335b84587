"""Weiss and Vötsch chambers in the ASCII-2 protocol, whose layout each chamber describes itself."""

import re
from dataclasses import dataclass

from drivers.chambers.chamber import HUMIDITY_NAME, REMOTE_CURE, ChamberDriver, humidity_or_none
from drivers.link import link_options
from drivers.model import Model, Option, Setup
from drivers.roles import Climate, WrongInstrument

_START_BIT = 1
# The description has no end mark, and a write may or may not be answered.
_QUIET_S = 1.0

_ANYTHING = re.compile(rb".+", re.DOTALL)
_STATE = re.compile(r"((?:[-\d]\d{3}\.\d ){2,})([01]{16,32}) ?", re.ASCII)
_ERROR = re.compile(r"(\d{1,4})(?:[ :]+([^\x00-\x1f]*))?", re.ASCII)


@dataclass(frozen=True)
class Layout:
    """The fields of a write: controlled variables, set values, unused ones, then the bits."""

    controlled: int
    set_values: int
    unused: int
    bits: int
    has_humidity: bool
    humidity_bit: int | None

    def setpoints(self, numbers: list[float]) -> list[float] | None:
        """The present setpoints out of a read, in which set values may come once or twice."""
        rest = numbers[2 * self.controlled :]
        if len(numbers) < 2 * self.controlled + self.set_values:
            return None
        twice = len(rest) == 2 * (self.set_values + self.unused)
        set_values = (rest[::2] if twice else rest)[: self.set_values]
        return [*numbers[: 2 * self.controlled : 2], *set_values, *[0.0] * self.unused]


def parse_layout(description: str) -> Layout | None:
    example = re.search(r"\$\d\dE((?:\s+[CSM]V\d\d)+)\s+([\sDO\d]+)", description)
    if example is None or "CV01" not in example[1]:
        return None
    # Long lines are wrapped anywhere, even inside a name.
    bits = [int(bit) for bit in re.findall(r"DO(\d\d)", re.sub(r"\s", "", example[2]))]
    if _START_BIT not in bits:
        return None
    humid = HUMIDITY_NAME.pattern
    bit = re.search(rf"DO(\d\d)[ \t]+{humid}", description, re.IGNORECASE)
    has_humidity = bool(re.search(rf"CV02[ \t][^\r\n]*{humid}", description, re.IGNORECASE))
    return Layout(
        controlled=example[1].count("CV"),
        set_values=example[1].count("SV"),
        unused=example[1].count("MV"),
        bits=max(bits) + 1,
        has_humidity=has_humidity and "CV02" in example[1],
        humidity_bit=int(bit[1]) if bit and has_humidity and int(bit[1]) <= max(bits) else None,
    )


class WeissAscii2(ChamberDriver):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._prefix = f"${self.whole_option('address'):02d}"
        self._layout: Layout
        self._field_count: int | None = None
        self._reports_errors = False

    def greet(self) -> str:
        self.link.send(f"{self._prefix}?")
        text = (self.link.read_match(_ANYTHING)[0] + self.link.drain(_QUIET_S)).decode("latin-1")
        layout = parse_layout(text)
        if layout is None:
            problem = f"its answer to {self._prefix}? shows no ASCII-2 layout: {text[:60]!a}"
            raise WrongInstrument(self.name, problem, "Try weiss-simserv or weiss-ascii1")
        self._layout, self.has_humidity, self._field_count = layout, layout.has_humidity, None
        self._state()
        # The error query is unconfirmed, so silence is allowed for it, but only here.
        self.link.send(f"{self._prefix}F")
        self._reports_errors |= bool(_ERROR.fullmatch(self._optional_reply()))
        kind = "climate" if layout.has_humidity else "temperature"
        return f"Weiss ASCII-2,{kind},{self._field_count} values,address {self._prefix[1:]}"

    def run_at(self, temperature_c: float, humidity_pct: float | None) -> None:
        _, setpoints, bits = self._state()
        values, switches = {0: round(temperature_c, 1)}, {_START_BIT: True}
        if self._layout.humidity_bit is not None:
            switches[self._layout.humidity_bit] = humidity_pct is not None
        if self.has_humidity and (humidity_pct is not None or self._layout.humidity_bit is None):
            # Without a bit for it, a setpoint of 0 turns humidity control off.
            values[1] = round(humidity_pct or 0.0, 1)
        self._write(setpoints, bits, values, switches)

    def climate(self) -> Climate:
        numbers, _, bits = self._state()
        alarms: tuple[str, ...] = ()
        if self._reports_errors:
            error = self.parse(_ERROR, self.link.query(f"{self._prefix}F").strip())
            if int(error[1]):
                alarms = (" ".join(f"error {error[0]}".split()),)
        # Each pair is the setpoint first, then the actual value.
        humidity_pct = humidity_or_none(numbers[3]) if self.has_humidity else None
        return Climate(numbers[1], humidity_pct, bits[_START_BIT] == "1", alarms)

    def halt(self) -> None:
        _, setpoints, bits = self._state()
        if bits[_START_BIT] == "1":
            self._write(setpoints, bits, {}, {_START_BIT: False})

    def _state(self) -> tuple[list[float], list[float], str]:
        reply = self.link.query(f"{self._prefix}I")
        fields, bits = self.parse(_STATE, reply).groups()
        numbers = [float(field) for field in fields.split()]
        setpoints = self._layout.setpoints(numbers)
        whole = self._field_count in (None, len(numbers)) and len(bits) >= self._layout.bits
        if setpoints is None or not whole:
            raise self.link.bad_reply(reply)
        self._field_count = len(numbers)
        return numbers, setpoints, bits

    def _write(
        self, setpoints: list[float], bits: str, values: dict[int, float], switches: dict[int, bool]
    ) -> None:
        """A write carries everything, so the fan and the other channels go back as they were."""
        fields = " ".join(f"{values.get(n, old):06.1f}" for n, old in enumerate(setpoints))
        wanted = "".join(str(int(switches.get(n, int(bits[n])))) for n in range(self._layout.bits))
        self.link.send(f"{self._prefix}E {fields} {wanted}")
        self._optional_reply()
        _, setpoints, bits = self._state()
        cure = f"{REMOTE_CURE}. Set its gradients to 0"
        for n, value in values.items():
            self.confirm(("the temperature", "the humidity")[n], value, setpoints[n], 0.06, cure)
        for n in switches:
            self.confirm(f"digital channel {n}", int(wanted[n]), int(bits[n]), 0, REMOTE_CURE)

    def _optional_reply(self) -> str:
        return self.link.drain(_QUIET_S).decode("latin-1").strip()


MODEL = Model(
    "weiss-ascii2",
    frozenset({"chamber"}),
    WeissAscii2,
    # The description is about 5 kB, which takes over 5 s at 9600 baud.
    options=link_options(command_ending="cr", pause=5.0, timeout=10.0)
    | {"address": Option(int, 1, "as set on its panel", choices=tuple(range(33)))},
)
