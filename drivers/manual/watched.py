"""A chamber and a supply that a person sets and reads."""

from drivers.manual import actions
from drivers.manual.attended import Answer, Watched
from drivers.roles import Bias, Climate, Output, Question

_SETTLED = {"temperature_c": 2.0, "humidity_pct": 3.0}
_LIVE_V = 5.0


class ManualChamber(Watched):
    soon_s = 1800.0

    def set_climate(self, temperature_c: float, humidity_pct: float | None) -> None:
        self.change(actions.set_climate(self.name, temperature_c, humidity_pct))

    def stop(self) -> None:
        self.change(actions.stop_chamber(self.name))

    def read_climate(self) -> Climate:
        values = self.latest()
        stopped = self.state is not None and self.state.action == actions.STOP_CHAMBER
        return Climate(
            values["temperature_c"], values.get("humidity_pct"), not stopped, typed_in=True
        )

    def question(self, *, first: bool) -> Question:
        return actions.read_climate(
            self.name,
            humidity=self.setting("humidity_pct") is not None,
            settling=first and self.setting("temperature_c") is not None,
        )

    def as_set(self, values: Answer) -> bool:
        return all(
            (wanted := self.setting(name)) is None or abs(values[name] - wanted) <= tolerance
            for name, tolerance in _SETTLED.items()
        )


class ManualSupply(Watched):
    soon_s = 60.0

    def switch_on(self, bias: Bias) -> None:
        self._doubt_if_contradicted()
        self.change(actions.switch_on(self.name, bias))

    def switch_off(self) -> None:
        self._doubt_if_contradicted()
        self.change(actions.switch_off(self.name))

    def clear_trips(self) -> None:
        self.change(actions.clear_trips(self.name))
        self.state = actions.switch_off(self.name)

    def read_output(self) -> Output:
        voltage_v = self.latest()["voltage_v"]
        live_v = min(_LIVE_V, (self.setting("voltage_v") or 2 * _LIVE_V) / 2)
        return Output(voltage_v > live_v, voltage_v, None, typed_in=True)

    def question(self, *, first: bool) -> Question:
        return actions.read_output(self.name, self.setting("voltage_v"))

    def as_set(self, values: Answer) -> bool:
        if self.state is None:
            return True
        wanted_v = self.setting("voltage_v") or 0.0
        return abs(values["voltage_v"] - wanted_v) <= (0.05 * wanted_v or _LIVE_V)

    def _doubt_if_contradicted(self) -> None:
        """A confirmed state is not taken on trust once a reading has said otherwise."""
        if self.values is not None and not self.as_set(self.values):
            self.state = None
