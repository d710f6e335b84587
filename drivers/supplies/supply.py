"""What every supply driver shares: the order of switching, and what may be repeated."""

import math
from abc import abstractmethod
from functools import partial
from typing import ClassVar

from drivers.base import Driver
from drivers.model import Ratings
from drivers.roles import Bias, Output, Refused


class SupplyDriver(Driver):
    ratings: ClassVar[Ratings]

    @abstractmethod
    def energise(self, bias: Bias) -> None:
        """Program and confirm everything, and only then switch on."""

    @abstractmethod
    def shut_down(self) -> None: ...

    @abstractmethod
    def output(self) -> Output: ...

    @abstractmethod
    def release_trips(self) -> None:
        """Called with the output off and 0 V programmed."""

    def switch_on(self, bias: Bias) -> None:
        if (bias.frequency_hz is not None) != (self.ratings.output == "ac"):
            raise Refused(self.name, f"it gives {str(self.ratings.output).upper()} only")
        top_v = self.ratings.max_voltage_v or math.inf
        self.require_range("a voltage", bias.voltage_v, 0, top_v, "V")
        self.require_range("a current limit", bias.current_limit_a, 1e-9, 1e4, "A")
        if self.ratings.watchdog:
            self.require_range("a watchdog time", bias.watchdog_s, 1, 3600, "s")
        self.link.run(partial(self._switch_on, bias), repeat=False)

    def switch_off(self) -> None:
        self.link.run(self.shut_down, urgent=True)

    def read_output(self) -> Output:
        return self.link.run(self.output)

    def clear_trips(self) -> None:
        self.link.run(self._clear_trips)

    def require_no_trips(self, trips: tuple[str, ...]) -> None:
        if trips:
            cure = "Remove the cause, then clear the trip"
            raise Refused(self.name, f"its protection has tripped: {', '.join(trips)}", cure)

    def _switch_on(self, bias: Bias) -> None:
        try:
            self.energise(bias)
        except Refused:
            # Half-programmed, or waiting to come on once an interlock closes, is not a safe state.
            self.shut_down()
            raise

    def _clear_trips(self) -> None:
        # Clearing restores the earlier output state, so off must be confirmed first.
        self.shut_down()
        self.release_trips()
