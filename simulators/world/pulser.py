"""A generator that puts a train of pulses on a rack's rail, one in each period."""

import math

from simulators.kept import Kept
from simulators.spec import PulserSpec
from simulators.world import safety
from simulators.world.core import NEVER
from simulators.world.rack import Rack

_ROUNDING_S = 1e-6


class Pulser(Kept):
    """Its pulses are worked out when the rack is looked at or changed, so a long train is cheap."""

    def __init__(self, rack: Rack, spec: PulserSpec) -> None:
        self.powered = True
        self.started_s: float | None = None
        self.fired = 0
        self.reported: set[str] = set()
        """The hazards of this train, each of which is recorded once."""
        self.due_s = NEVER
        self._rack = rack
        self._core = rack.core
        self._spec = spec
        self._period_s = max(spec.period_s, spec.width_s)
        self._crest_v = spec.voltage_v * (math.sqrt(2) if spec.ac else 1.0)
        self._name = f"{spec.voltage_v:g} {'VAC' if spec.ac else 'VDC'}"
        rack.before_changes(self.catch_up)
        self._core.add_timed(self)

    def set_trigger(self, closed: bool) -> None:
        self.catch_up()
        self.started_s, self.fired, self.reported, self.due_s = None, 0, set(), NEVER
        if closed and self.powered:
            self.started_s = self._core.now_s
            # The first pulse may puncture a part, and the supply feels that at once.
            self.due_s = self.started_s + self._spec.width_s
            self._core.expect(self.due_s)

    def set_power(self, on: bool) -> None:
        """A train that lost its power starts again only with a new closing of the trigger."""
        self.set_trigger(False)
        self.powered = on

    def fire(self) -> None:
        self._rack.catch_up()

    def catch_up(self) -> None:
        if self.started_s is None:
            return
        first_s = self.started_s + self._spec.width_s
        whole = math.floor((self._core.now_s - first_s + _ROUNDING_S) / self._period_s) + 1
        before, self.fired = self.fired, min(whole, self._spec.count)
        if self.fired == self._spec.count:
            self.started_s = None
        if self.fired > before:
            self._deliver(self.fired - before, first_s + before * self._period_s)

    def _deliver(self, count: int, from_s: float) -> None:
        rack = self._rack
        for kind, detail in safety.pulse_hazards(rack, self._spec, self._crest_v):
            if kind not in self.reported:
                self.reported.add(kind)
                self._core.incident(kind, rack.spec.name, detail, from_s)
        rack.shelf.catch_up()
        sound = [part for part in rack.parts_at(rack.on_rail()) if not part.shorted]
        for part in sound:
            part.take_pulses(self._name, self._crest_v, count)
        if any(part.shorted for part in sound):
            rack.coast()
            rack.refresh()
