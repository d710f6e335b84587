"""Tells a frozen climate sensor from a steady chamber.

A live reading flickers in its last digit. One that has been seen to, and then stands still for far
longer than it ever did, is frozen. Each false alarm doubles the patience.
"""

from drivers.roles import Climate
from sequences.plan.planner import Air

_LEAST_S, _LEAST_LOOKS = 600.0, 6
_TIMES_THE_LONGEST = 4
_FLICKERS_TO_KNOW = 10
# A good controller with a coarse display can sit on its setpoints for a long time.
_LEAST_AT_SETPOINT_S = 3600.0
_LEAST_UNKNOWN_S = 1800.0


class Stillness:
    def __init__(self, every_s: float) -> None:
        self.frozen = False
        self.doubtful_s = 0.0
        """How long a reading that should flicker has not."""
        self._patience_s = max(_LEAST_S, _LEAST_LOOKS * every_s)
        self._values: tuple[float, float | None] | None = None
        self._since = 0.0
        self._still_s = 0.0
        self._flickers = 0

    def note(self, climate: Climate, now: float, held_at: Air | None) -> None:
        """`held_at` is the climate that the chamber has settled on, if it has."""
        values = climate.temperature_c, climate.humidity_pct
        if values != self._values:
            if self.frozen:
                self._patience_s *= 2
            elif held_at:
                self._flickers += 1
                self._patience_s = max(self._patience_s, _TIMES_THE_LONGEST * self._still_s)
            self._values, self._since, self.frozen = values, now, False
            self._still_s = self.doubtful_s = 0.0
        elif held_at is None or held_at.temperature_c is None:
            self._since, self._still_s, self.doubtful_s = now, 0.0, 0.0
        elif not self.frozen:
            self._still_s = now - self._since
            if (least_s := self._least_s(climate, held_at)) is not None:
                self.doubtful_s = self._still_s
                self.frozen = self._still_s >= max(self._patience_s, least_s)

    def _least_s(self, climate: Climate, air: Air) -> float | None:
        """None where standing still says nothing."""
        at_setpoint = climate.temperature_c == air.temperature_c and air.humidity_pct in (
            None,
            climate.humidity_pct,
        )
        if self._flickers >= _FLICKERS_TO_KNOW:
            return _LEAST_AT_SETPOINT_S if at_setpoint else 0.0
        return None if at_setpoint or air.humidity_pct is None else _LEAST_UNKNOWN_S
