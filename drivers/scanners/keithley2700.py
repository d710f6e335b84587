"""Keithley 2700, 2701 and 2750 with 7700 cards. Never reset: that would open every relay."""

import re

from drivers.link import link_options
from drivers.model import Card, Model, Ratings, Setup
from drivers.roles import Sample
from drivers.scanners.mainframe import NPLC, Channels, Mainframe, channel_list, sample
from drivers.scpi import form

CARDS = {"7700": Card(frozenset(range(1, 21)), 300.0, switches=True, measures=True)}
_INPUT_ISOLATION = 25

_SET_UP = ":INIT:CONT OFF;:TRIG:COUN 1;:SAMP:COUN 1;:ROUT:SCAN:LSEL NONE;:FORM:ELEM READ,UNIT,CHAN"
_CARDS = form(r"\w+(?:, ?\w+)*")
_LIST = r"\(@((?:\d{3}(?:[,:]\d{3})*)?)\)"
_CLOSED, _MOVED = form(_LIST), form(r"\+?1", _LIST)
_READING = form(r"([+-]\d\.\d{8}E[+-]\d\d|[+-]9\.90*E\+?37)_?([A-Z]*),(\d{3})(?:INTCHAN)?")


class Keithley2700(Mainframe):
    identity_form = r"KEITHLEY INSTRUMENTS[^,]*, ?MODEL 27(00|01|50),"
    card_types = CARDS
    thermocouples = "BEJKNRST"

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._on_meter: int | None = None

    def connected(self, identity: str) -> None:
        fitted = dict(enumerate(re.split(", ?", self.ask("*OPT?", _CARDS)[0]), 1))
        for slot, name in self.cards.items():
            if (found := fitted.get(slot, "NONE")) != name:
                raise self.wrong_card(slot, "no card" if found == "NONE" else f"a {found}")

    def move(self, channels: Channels, close: bool) -> set[int]:
        commands = f":ROUT:MULT:{'CLOS' if close else 'OPEN'} {channel_list(channels)}"
        if close and (last := self._on_meter) and any(c // 100 == last // 100 for c in channels):
            # The channel last measured is still closed, and would be joined to these.
            leftover = (last, last // 100 * 100 + _INPUT_ISOLATION)
            commands = f":ROUT:MULT:OPEN {channel_list(leftover)};{commands}"
            self._on_meter = None
        listed = self.command(f"{commands};*OPC?;:ROUT:MULT:CLOS?", _MOVED, 0.02 * len(channels))
        return _channels(listed[1]).intersection(channels)

    def closed(self, channels: Channels) -> set[int]:
        return _channels(self.command(":ROUT:MULT:CLOS?", _CLOSED)[1]).intersection(channels)

    def volts(self, channels: Channels, ac: bool) -> list[Sample]:
        function = "VOLT:AC" if ac else "VOLT:DC"
        commands = f":SENS:FUNC '{function}';:SENS:{function}:RANG:AUTO ON"
        if not ac:
            commands += f";:SENS:VOLT:DC:NPLC {self.number_option('nplc'):g}"
        self.command(f"{_SET_UP};{commands}")
        # One by one: a scan would take over the relays of both cards.
        return [sample(self._read(channel, "VAC" if ac else "VDC")) for channel in channels]

    def temperature(self, channel: int, thermocouple: str) -> Sample:
        self.command(
            f"{_SET_UP};:SENS:FUNC 'TEMP';:UNIT:TEMP C;:SENS:TEMP:TRAN TC;"
            f":SENS:TEMP:TC:TYPE {thermocouple};:SENS:TEMP:TC:ODET ON"
        )
        # The card's own junction can be chosen only once one of its channels is closed.
        value = self._read(channel, "C", ":SENS:TEMP:RJUN:RSEL INT;")
        return sample(value, "open-thermocouple")

    def _read(self, channel: int, unit: str, settings: str = "") -> str:
        self._on_meter = channel
        read = self.command(f":ROUT:CLOS (@{channel});{settings}:READ?", _READING, 2.0)
        # An overflow may come without its unit.
        if int(read[3]) != channel or (read[2] != unit and sample(read[1]).value is not None):
            raise self.settings_lost(f"it read {read[2]} on {read[3]}, not {unit} on {channel}")
        return read[1]


def _channels(listed: str) -> set[int]:
    spans = (part.split(":") for part in listed.split(",") if part)
    return {channel for span in spans for channel in range(int(span[0]), int(span[-1]) + 1)}


MODEL = Model(
    "keithley2700",
    frozenset({"switch", "voltmeter"}),
    Keithley2700,
    Ratings(max_voltage_v=300.0),
    link_options(gpib_address=16) | {"nplc": NPLC},
    cards=CARDS,
    slots=2,
)
