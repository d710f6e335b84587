"""Keysight 34970A, 34972A and DAQ970A. Never reset: that would open every relay."""

import re
from functools import lru_cache

from drivers.link import link_options
from drivers.model import Card, Model, Option, Ratings
from drivers.roles import Sample
from drivers.scanners.mainframe import NPLC, Channels, Mainframe, channel_list, sample
from drivers.scpi import form

_MATRIX = frozenset(row * 10 + column for row in range(1, 5) for column in range(1, 9))
CARDS = {
    "34901A": Card(frozenset(range(1, 21)), 300.0, switches=True, measures=True),
    "34903A": Card(frozenset(range(1, 21)), 300.0, switches=True, measures=False),
    "34904A": Card(_MATRIX, 300.0, switches=True, measures=False),
    "34908A": Card(frozenset(range(1, 41)), 300.0, switches=False, measures=True),
}
_CARD = form(r"[^,]+,(\w+),[^,]*,[^,]*")
_VALUE = r"[+-]\d\.\d{8}E[+-]\d\d"
_STATE = "[01]"


@lru_cache(maxsize=256)
def _list_of(item: str, count: int, before: str = "") -> re.Pattern[str]:
    return form(rf"{before}({item}(?:,{item}){{{count - 1}}})")


class Keysight34970A(Mainframe):
    identity_form = r"(HEWLETT-PACKARD|(Agilent|Keysight) Technologies), ?(3497[02]A|DAQ97[03]A),"
    local_mode_errors = frozenset({550})
    card_types = CARDS
    thermocouples = "BEJKNRST"

    def connected(self, identity: str) -> None:
        if "34970A" in identity and self.link.resource.may_be_serial:
            self.attempt(":SYST:REM")
        for slot, name in self.cards.items():
            found = self.ask(f":SYST:CTYP? {slot}00", _CARD)[1]
            # The DAQ970A's DAQM901A stands in for the 34901A, and so on.
            if found[-4:] != name[-4:]:
                raise self.wrong_card(slot, "no card" if found == "0" else f"a {found}")

    def move(self, channels: Channels, close: bool) -> set[int]:
        listed = channel_list(channels)
        commands = f":ROUT:{'CLOS' if close else 'OPEN'} {listed};*OPC?;:ROUT:CLOS? {listed}"
        if not self.measurable.isdisjoint(channels):
            # A multiplexer does not switch freely while any of its channels is in the scan list.
            commands = f":ROUT:SCAN (@);{commands}"
        count = len(channels)
        states = self.command(commands, _list_of(_STATE, count, r"\+?1;"), 0.02 * count)[1]
        return _closed(channels, states)

    def closed(self, channels: Channels) -> set[int]:
        query = f":ROUT:CLOS? {channel_list(channels)}"
        return _closed(channels, self.command(query, _list_of(_STATE, len(channels)))[1])

    def volts(self, channels: Channels, ac: bool) -> list[Sample]:
        listed, nplc = channel_list(channels), self.number_option("nplc")
        # Configured afresh each time, so a restart or the panel cannot change what is measured.
        commands = f":CONF:VOLT:{'AC' if ac else 'DC'} AUTO,{listed}"
        if not ac and nplc != 1:
            commands += f";:VOLT:DC:NPLC {nplc:g},{listed}"
        if not ac and self.options["high_impedance"]:
            commands += f";:INP:IMP:AUTO ON,{listed}"
        work_s = len(channels) * (2.0 if ac else 0.1 + nplc / 20)
        values = self.command(f"{commands};:READ?", _list_of(_VALUE, len(channels)), work_s)[1]
        return [sample(value) for value in values.split(",")]

    def temperature(self, channel: int, thermocouple: str) -> Sample:
        listed = channel_list((channel,))
        # The default junction is disputed, and without the check a broken wire reads plausibly.
        commands = (
            f":CONF:TEMP TC,{thermocouple},{listed};:UNIT:TEMP C,{listed};"
            f":SENS:TEMP:TRAN:TC:RJUN:TYPE INT,{listed};:SENS:TEMP:TRAN:TC:CHEC ON,{listed};:READ?"
        )
        return sample(self.command(commands, _list_of(_VALUE, 1), 1.0)[1], "open-thermocouple")


def _closed(channels: Channels, states: str) -> set[int]:
    return {channel for channel, state in zip(channels, states[::2], strict=True) if state == "1"}


MODEL = Model(
    "34970a",
    frozenset({"switch", "voltmeter"}),
    Keysight34970A,
    Ratings(max_voltage_v=300.0),
    link_options(gpib_address=9, baud=57600, flow_control="xon-xoff")
    | {
        "nplc": NPLC,
        "high_impedance": Option(bool, False, "over 10 GΩ input up to 10 V DC, in place of 10 MΩ"),
    },
    cards=CARDS,
    slots=3,
)
