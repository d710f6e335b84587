"""Tells when a climate reading has stood still for so long that it must be tested.

A live reading usually flickers in its last digit, but a good chamber with a coarse display may
not. Standing still therefore proves nothing: only a reading that ignores a new setpoint is frozen.
"""

from drivers.roles import Climate
from sequences.plan.actions import Air

_LEAST_S, _LEAST_LOOKS = 600.0, 6
_TIMES_THE_LONGEST = 4
_MOST_S = 4 * 3600.0
_FLICKERS_TO_KNOW = 10
_LEAST_AT_SETPOINT_S = 3600.0
_LEAST_UNKNOWN_S = 1800.0


class Stillness:
    def __init__(self, every_s: float) -> None:
        self.is_too_long = False
        self.doubtful_s = 0.0
        """How long a reading that should flicker has not."""
        self._patience_s = max(_LEAST_S, _LEAST_LOOKS * every_s)
        self._values: tuple[float, float | None] | None = None
        self._since = 0.0
        self._still_s = 0.0
        self._flickers = 0
        self._is_steady = False

    def note(self, climate: Climate, now: float, held_at: Air | None) -> None:
        """`held_at` is the climate that the chamber has settled on, if it has."""
        values = climate.temperature_c, climate.humidity_pct
        if values != self._values:
            if held_at:
                self._flickers += 1
                longer_s = min(_TIMES_THE_LONGEST * self._still_s, _MOST_S)
                self._patience_s = max(self._patience_s, longer_s)
                self._is_steady |= self._still_s >= _LEAST_AT_SETPOINT_S
            self._values, self._since, self.is_too_long = values, now, False
            self._still_s = self.doubtful_s = 0.0
        elif held_at is None or held_at.temperature_c is None:
            self._since, self._still_s, self.doubtful_s = now, 0.0, 0.0
        else:
            self._still_s = now - self._since
            least_s, should_flicker = self._expectation(climate, held_at)
            self.doubtful_s = self._still_s if should_flicker and not self._is_steady else 0.0
            self.is_too_long |= self._still_s >= max(self._patience_s, least_s)

    def was_frozen(self) -> None:
        """That rest says nothing about how steady the chamber is."""
        self._still_s = 0.0

    def _expectation(self, climate: Climate, air: Air) -> tuple[float, bool]:
        at_setpoint = climate.temperature_c == air.temperature_c and air.humidity_pct in (
            None,
            climate.humidity_pct,
        )
        if self._flickers >= _FLICKERS_TO_KNOW:
            return _LEAST_AT_SETPOINT_S if at_setpoint else 0.0, True
        if at_setpoint or air.humidity_pct is None:
            return _LEAST_AT_SETPOINT_S, False
        return _LEAST_UNKNOWN_S, True
