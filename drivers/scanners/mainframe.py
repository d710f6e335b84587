"""What scanner mainframes share: channel lists, cards and the order of switching."""

from abc import abstractmethod
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache, partial
from itertools import groupby
from typing import ClassVar

from drivers.model import Card, Option, Setup
from drivers.roles import Refused, Sample, WrongInstrument
from drivers.scpi import OVERLOAD, ScpiDriver

Channels = tuple[int, ...]
"""Ascending and without repeats, which is how a mainframe scans and answers."""

NPLC = Option(float, 1.0, "mains cycles for each DC reading", choices=(0.2, 1.0, 2.0, 10.0))


@lru_cache(maxsize=1024)
def channel_list(channels: Channels) -> str:
    """`(@101:104,107)`. Ranges keep a line within a serial port's input buffer."""
    runs = [[c for _, c in run] for _, run in groupby(enumerate(channels), lambda p: p[1] - p[0])]
    parts = (f"{run[0]}:{run[-1]}" if len(run) > 2 else ",".join(map(str, run)) for run in runs)
    return f"(@{','.join(parts)})"


def sample(text: str, fault: str = "overload") -> Sample:
    value = float(text)
    return Sample(value) if abs(value) < OVERLOAD else Sample(None, fault)


class Mainframe(ScpiDriver):
    card_types: ClassVar[Mapping[str, Card]]
    thermocouples: ClassVar[str]

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.cards = {slot: name.upper() for slot, name in enumerate(setup.cards, 1) if name}
        self._switchable: set[int] = set()
        self.measurable: set[int] = set()
        for slot, name in self.cards.items():
            card = self.card_types[name]
            channels = {slot * 100 + number for number in card.channels}
            self._switchable |= channels if card.switches else set()
            self.measurable |= channels if card.measures else set()
        self._held: set[int] = set()
        """Multiplexer channels in use as relays."""

    @abstractmethod
    def move(self, channels: Channels, close: bool) -> set[int]:
        """Move these relays, wait for them, and return which of them are then closed."""

    @abstractmethod
    def closed(self, channels: Channels) -> set[int]: ...

    @abstractmethod
    def volts(self, channels: Channels, ac: bool) -> list[Sample]: ...

    @abstractmethod
    def temperature(self, channel: int, thermocouple: str) -> Sample: ...

    def set_relays(self, *, open: Collection[int] = (), close: Collection[int] = ()) -> None:
        opening = self._checked(open, self._switchable, "a relay")
        closing = self._checked(close, self._switchable, "a relay")
        self.link.run(partial(self._set_relays, opening, closing), urgent=not closing)

    def closed_relays(self, channels: Collection[int]) -> set[int]:
        asked = self._checked(channels, self._switchable, "a relay")
        return self.link.run(partial(self.closed, asked)) if asked else set()

    def read_volts(self, channels: Sequence[int], *, ac: bool = False) -> list[Sample]:
        scan = self._scannable(channels)
        if not scan:
            return []
        samples = dict(zip(scan, self.link.run(partial(self.volts, scan, ac)), strict=True))
        return [samples[channel] for channel in channels]

    def read_temperature(self, channel: int, thermocouple: str = "K") -> Sample:
        self._scannable([channel])
        if thermocouple.upper() not in set(self.thermocouples):
            cure = f"Use one of {', '.join(self.thermocouples)}"
            raise Refused(self.name, f"it has no thermocouple type {thermocouple!r}", cure)
        return self.link.run(partial(self.temperature, channel, thermocouple.upper()))

    def wrong_card(self, slot: int, found: str) -> WrongInstrument:
        problem = f"slot {slot} holds {found}, not the {self.cards[slot]} of the bench file"
        return WrongInstrument(self.name, problem, "Move the card, or correct `cards`")

    def _set_relays(self, opening: Channels, closing: Channels) -> None:
        # Two exchanges, because a mainframe carries on down a line after refusing a command.
        if opening:
            if stuck := self.move(opening, close=False):
                raise Refused(self.name, f"relays {sorted(stuck)} did not open")
            self._held.difference_update(opening)
        if closing:
            self._held.update(self.measurable.intersection(closing))
            if stuck := set(closing) - self.move(closing, close=True):
                raise Refused(self.name, f"relays {sorted(stuck)} did not close")

    def _scannable(self, channels: Collection[int]) -> Channels:
        scan = self._checked(channels, self.measurable, "a voltmeter input")
        if self._held and (busy := {c // 100 for c in self._held} & {c // 100 for c in scan}):
            problem = f"measuring on slot {min(busy)} would disturb the relays closed on it"
            raise Refused(self.name, problem, "Use separate cards for switching and measuring")
        return scan

    def _checked(self, channels: Collection[int], valid: set[int], what: str) -> Channels:
        if self.cards and not valid.issuperset(channels):
            problem = f"channel {min(set(channels) - valid)} is not {what} on its cards"
            raise Refused(self.name, problem, "Check the channel and `cards` in the bench file")
        return tuple(sorted(set(channels)))
