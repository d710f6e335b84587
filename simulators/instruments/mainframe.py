"""What scanners share: cards in slots, and lists of their channels."""

from collections.abc import Collection, Mapping
from typing import ClassVar

from simulators.instruments.scpi import Scpi
from simulators.instruments.scpi_syntax import Refused, channel_spans
from simulators.spec import InstrumentSpec
from simulators.world.plant import Plant

RELAY_S = 0.006
OVERLOAD = 9.9e37


class Mainframe(Scpi):
    roles = ("switch", "voltmeter")
    CARDS: ClassVar[Mapping[str, Collection[int]]]
    usual_cards: tuple[str, ...]
    """One for each slot, fitted if the description names none."""

    def __init__(self, spec: InstrumentSpec, plant: Plant) -> None:
        super().__init__(spec, plant)
        self.panel = plant.panels[spec.name]
        named = tuple(card.upper() for card in spec.cards or self.usual_cards)
        if len(named) > len(self.usual_cards) or not set(named) <= {"", *self.CARDS}:
            raise ValueError(
                f"The simulated {spec.model} {spec.name!r} takes up to {len(self.usual_cards)} "
                f"cards out of {', '.join(self.CARDS)}, not {', '.join(named)}."
            )
        self.cards = named + ("",) * (len(self.usual_cards) - len(named))
        self._valid = {
            100 * slot + channel
            for slot, card in enumerate(self.cards, 1)
            for channel in self.CARDS.get(card, ())
        }

    def card_of(self, channel: int) -> str:
        return self.cards[channel // 100 - 1]

    def no_such_channel(self, channel: int) -> Refused:
        return Refused(-222)

    def channels(self, text: str) -> list[int]:
        """Both ends of a range must exist; gaps inside it are skipped."""
        found = []
        for first, last in channel_spans(text):
            if first not in self._valid or last not in self._valid:
                raise self.no_such_channel(last if first in self._valid else first)
            if first == last:
                found.append(first)
            else:
                found += (
                    c for c in range(min(first, last), max(first, last) + 1) if c in self._valid
                )
        return found

    def switch(self, channels: Collection[int], close: bool) -> None:
        for channel in channels:
            self.panel.set_relay(channel, close)
        self.spend(RELAY_S * len(channels))

    def relay_states(self, text: str, closed: bool) -> str:
        commanded = self.panel.commanded
        return ",".join(["1" if (c in commanded) == closed else "0" for c in self.channels(text)])
