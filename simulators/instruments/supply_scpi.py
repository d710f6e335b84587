"""What SCPI supplies share."""

from typing import Any, ClassVar

from simulators.instruments.scpi import Scpi, command
from simulators.instruments.scpi_syntax import Refused, number
from simulators.spec import InstrumentSpec
from simulators.world.core import NEVER
from simulators.world.plant import Plant

VOLTAGE = "[SOURce:]VOLTage[:LEVel][:IMMediate][:AMPLitude]"
CURRENT = "[SOURce:]CURRent[:LEVel][:IMMediate][:AMPLitude]"
OUTPUT = "OUTPut[:STATe]"


class ScpiSupply(Scpi):
    """Its settings include `volts`, `limit_a` and `output`."""

    roles = ("supply",)
    TRIP_BITS: ClassVar[dict[str, int]]
    usual_v: float
    usual_a: float

    def __init__(self, spec: InstrumentSpec, plant: Plant) -> None:
        super().__init__(spec, plant)
        self.supply = plant.supplies[spec.name]
        self.rated_v = spec.max_voltage_v or self.usual_v
        self.rated_a = spec.max_current_a or self.usual_a
        self.reset()

    def defaults(self) -> dict[str, Any]:
        """The settings after a reset that depend on the ratings."""
        return {}

    def span(self, key: str) -> tuple[float, float] | None:
        """The range of a setting that depends on the ratings."""
        return {"volts": (0.0, 1.05 * self.rated_v), "limit_a": (0.0, 1.05 * self.rated_a)}.get(key)

    def check(self, key: str, settings: dict[str, Any]) -> None:
        """Refuse these settings, in which `key` is new, if they conflict."""

    def trip_delay_s(self) -> float:
        return NEVER

    def frequency_hz(self) -> float:
        return 0.0

    def reset(self) -> None:
        super().reset()
        self.settings |= self.defaults()
        self.supply.set_watchdog(NEVER)
        self.apply()

    def power_down(self) -> None:
        self.supply.set_watchdog(NEVER)
        self.supply.program(False, 0.0, 0.0)

    def power_up(self) -> None:
        super().power_up()
        self.supply.clear_trips()

    def show_panel_setting(self, volts: float, limit_a: float, frequency_hz: float) -> None:
        self.settings |= {"output": True, "volts": volts, "limit_a": limit_a}

    def _value(self, key: str, text: str) -> Any:
        span = self.span(key)
        return number(text, *span) if span else self.SETTINGS[key].parse(text)

    def change(self, key: str, text: str) -> None:
        # A person may have switched the output at the panel.
        settings = self.settings | {"output": self.supply.on, key: self._value(key, text)}
        self.check(key, settings)
        self.settings = settings
        self.apply()

    def query(self, key: str, limit: str = "") -> str:
        if limit and limit[:3] not in ("MIN", "MAX"):
            raise Refused(-108)
        if key == "output":
            return self.show(self.supply.on)
        return self.show(self._value(key, limit) if limit else self.settings[key])

    def apply(self) -> None:
        settings = self.settings
        self.supply.trip_delay_s = self.trip_delay_s()
        self.supply.program(
            settings["output"], settings["volts"], settings["limit_a"], self.frequency_hz()
        )

    @command("OUTPut:PROTection:CLEar")
    def clear_protection(self) -> None:
        """The output comes back if it is still programmed on."""
        self.supply.clear_trips()

    def questionable(self) -> int:
        return sum(self.TRIP_BITS.get(trip, 0) for trip in self.supply.trips)

    @command("STATus:QUEStionable:CONDition?")
    def questionable_condition(self) -> str:
        return self.show(self.questionable())

    def measured(self) -> tuple[float, float]:
        noise = self.core.noise
        volts = self.supply.output_v * (1 + 2e-4 * noise()) + 0.002 * noise()
        return abs(volts), abs(self.supply.current_a() + 1e-5 * self.rated_a * noise())
