"""What chamber controllers share."""

from simulators.instruments.base import Instrument
from simulators.spec import InstrumentSpec
from simulators.world.core import ROOM_C, ROOM_PCT
from simulators.world.plant import Plant


class Controller(Instrument):
    """The chamber holds the temperature setpoint and run state, which a person can change too."""

    roles = ("chamber",)

    def __init__(self, spec: InstrumentSpec, plant: Plant) -> None:
        super().__init__(spec, plant)
        self.chamber = plant.chambers[spec.name]
        self.idle_pct = ROOM_PCT
        """The humidity setpoint that is shown while humidity control is off."""

    @property
    def humidifying(self) -> bool:
        return self.chamber.set_pct is not None

    @property
    def set_pct(self) -> float:
        return self.idle_pct if self.chamber.set_pct is None else self.chamber.set_pct

    def command(
        self,
        *,
        set_c: float | None = None,
        set_pct: float | None = None,
        humidify: bool | None = None,
        run: bool | None = None,
    ) -> None:
        """Change what is named and keep the rest."""
        chamber = self.chamber
        self.idle_pct = self.set_pct if set_pct is None else set_pct
        chamber.control(
            chamber.set_c if set_c is None else set_c,
            self.idle_pct if (self.humidifying if humidify is None else humidify) else None,
            chamber.running if run is None else run,
        )

    @property
    def address(self) -> int:
        given = self.spec.options.get("address")
        return 1 if given is None else int(given)

    def allows_c(self, temperature_c: float) -> bool:
        """An oven takes any low setpoint, though it cannot cool."""
        low_c, high_c = self.chamber.range_c
        return min(low_c, 0.0) <= temperature_c <= high_c

    def power_down(self) -> None:
        self.command(set_c=ROOM_C, set_pct=ROOM_PCT, humidify=False, run=False)
