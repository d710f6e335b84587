"""Keithley 2700 multimeter with switching cards."""

from typing import Any, ClassVar

from simulators.instruments.mainframe import OVERLOAD, Mainframe
from simulators.instruments.scpi import H, command
from simulators.instruments.scpi_syntax import Refused, Setting, choice
from simulators.spec import InstrumentSpec
from simulators.world.plant import Plant

_ELEMENTS = ("READ", "UNIT", "TST", "RNUM", "CHAN", "LIM")
_UNITS = {"VOLT:DC": "VDC", "VOLT:AC": "VAC", "TEMP": "C"}
_INPUTS = {"7700": 20, "7702": 40, "7708": 40}
_CHANNEL = {
    "function": Setting(
        "[SENSe:]FUNCtion", "VOLT:DC", choices="VOLTage[:DC]|VOLTage:AC|TEMPerature"
    ),
    "VOLT:DC nplc": Setting("[SENSe:]VOLTage[:DC]:NPLCycles", 5.0, 0.01, 50.0),
    "VOLT:DC range": Setting("[SENSe:]VOLTage[:DC]:RANGe[:UPPer]", 1e3, 0.0, 1010.0),
    "VOLT:DC auto": Setting("[SENSe:]VOLTage[:DC]:RANGe:AUTO", True),
    "VOLT:AC range": Setting("[SENSe:]VOLTage:AC:RANGe[:UPPer]", 750.0, 0.0, 757.5),
    "VOLT:AC auto": Setting("[SENSe:]VOLTage:AC:RANGe:AUTO", True),
    "TEMP nplc": Setting("[SENSe:]TEMPerature:NPLCycles", 5.0, 0.01, 50.0),
    "transducer": Setting("[SENSe:]TEMPerature:TRANsducer", "TC", choices="TCouple"),
    "type": Setting("[SENSe:]TEMPerature:TCouple[:TYPE]", "K", choices="B|E|J|K|N|R|S|T"),
    "junction": Setting(
        "[SENSe:]TEMPerature[:TCouple]:RJUNction:RSELect", "INT", choices="SIMulated|INTernal"
    ),
}


def _per_channel(method: H) -> H:
    for key, setting in _CHANNEL.items():
        command(setting.notation, key)(method)
    return method


def _per_channel_query(method: H) -> H:
    for key, setting in _CHANNEL.items():
        command(f"{setting.notation}?", key)(method)
    return method


class Keithley2700(Mainframe):
    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 2700,{serial},B09  /A02  "
    error_format = '{code},"{text}"'
    number_format = "+.6E"
    integer_format = "d"
    CARDS: ClassVar = {
        "7700": range(1, 26),
        "7702": range(1, 46),
        "7705": range(1, 41),
        "7708": range(1, 44),
        "7709": range(1, 51),
    }
    usual_cards = ("7700", "7700")
    SETTINGS: ClassVar = {
        "continuous": Setting("INITiate:CONTinuous", False),
        "source": Setting("TRIGger:SOURce", "IMM", choices="IMMediate"),
        "triggers": Setting("TRIGger:COUNt", 1, 1, 55_000),
        "samples": Setting("SAMPle:COUNt", 1, 1, 55_000),
        "scan_start": Setting("ROUTe:SCAN:TSOurce", "IMM", choices="IMMediate"),
        "scanning": Setting("ROUTe:SCAN:LSELect", "NONE", choices="INTernal|NONE"),
        "unit": Setting("UNIT:TEMPerature", "C", choices="C"),
        "open_check": Setting("[SENSe:]TEMPerature:TCouple:ODETect", False),
        "format": Setting("FORMat[:DATA]", "ASC", choices="ASCii"),
        "display": Setting("DISPlay:ENABle", True),
    }

    def __init__(self, spec: InstrumentSpec, plant: Plant) -> None:
        super().__init__(spec, plant)
        self.power_up()

    def power_up(self) -> None:
        super().power_up()
        self.settings["continuous"] = True

    def reset(self) -> None:
        super().reset()
        self.open_all()
        self.setups: dict[str, dict[str, Any]] = {}
        self.scan: list[int] = []
        self.elements = ["READ", "UNIT", "TST", "RNUM"]
        self.readings: list[str] = []
        self.count = 0
        self.done_s = 0.0

    @command("ABORt", None)
    @command("TRACe:CLEar", None)
    @command("SYSTem:REMote", None)
    @command("SYSTem:LOCal", None)
    @command("SYSTem:CARD(1|2):VMAX?", "300")
    def fixed(self, reply: str | None) -> str | None:
        return reply

    @command("*OPT?")
    def options(self) -> str:
        return ",".join(card or "NONE" for card in self.cards)

    @command("STATus:QUEue:CLEar")
    @command("SYSTem:CLEar")
    def clear_errors(self) -> None:
        self.errors = []

    @command("ROUTe:OPEN:ALL")
    def open_all(self) -> None:
        self.panel.open_all()
        self.connected = 0

    @command("ROUTe:MULTiple:CLOSe", True)
    @command("ROUTe:MULTiple:OPEN", False)
    def route(self, close: bool, text: str) -> None:
        self.switch(self.channels(text), close)

    @command("ROUTe:MULTiple:CLOSe?")
    def closed_list(self) -> str:
        return f"(@{','.join(map(str, sorted(self.panel.commanded)))})"

    @command("ROUTe:MULTiple[:CLOSe]:STATe?")
    def closed_states(self, text: str) -> str:
        return self.relay_states(text, True)

    def _inputs(self, text: str) -> list[int]:
        channels = self.channels(text)
        if any(channel % 100 > _INPUTS.get(self.card_of(channel), 0) for channel in channels):
            raise Refused(-222)
        return channels

    @command("ROUTe:CLOSe")
    def connect(self, text: str) -> None:
        channels = self._inputs(text)
        if len(channels) != 1:
            raise Refused(-222)
        self._connect(channels[0])

    @command("ROUTe:CLOSe?")
    def connected_list(self) -> str:
        return f"(@{self.connected or ''})"

    def _connect(self, channel: int) -> None:
        """Join one channel to the meter in place of the one before, with the backplane relay."""
        for each, close in ((self.connected, False), (channel, True)):
            if each:
                self.switch([each, each // 100 * 100 + max(self.CARDS[self.card_of(each)])], close)
        self.connected = channel

    @_per_channel
    def set_up(self, key: str, text: str, channels: str = "") -> None:
        value = _CHANNEL[key].parse(text)
        for channel in self._inputs(channels) if channels else [0]:
            setup = self.setups.setdefault(str(channel), {})
            setup[key] = value
            if key.endswith("range"):
                setup[key.replace("range", "auto")] = False

    @_per_channel_query
    def show_set_up(self, key: str, channels: str = "") -> str:
        values = (self._get(c, key) for c in (self._inputs(channels) if channels else [0]))
        return ",".join(f'"{v}"' if key == "function" else self.show(v) for v in values)

    def _get(self, channel: int, key: str) -> Any:
        return self.setups.get(str(channel), {}).get(key, _CHANNEL[key].default)

    @command("ROUTe:SCAN[:INTernal]")
    def set_scan(self, text: str) -> None:
        channels = self._inputs(text)
        if len(channels) < 2:
            raise Refused(-221)
        self.scan = channels

    @command("ROUTe:SCAN[:INTernal]?")
    def scan_list(self) -> str:
        return f"(@{','.join(map(str, self.scan))})"

    @command("FORMat:ELEMents")
    def set_elements(self, first: str, *others: str) -> None:
        names = "READing|UNITs|TSTamp|RNUMber|CHANnel|LIMits"
        self.elements = [choice(text, names) for text in (first, *others)]

    @command("FORMat:ELEMents?")
    def list_elements(self) -> str:
        return ",".join(name if name in self.elements else "" for name in _ELEMENTS)

    @command("INITiate[:IMMediate]")
    def initiate(self) -> None:
        if self.settings["continuous"]:
            raise Refused(-213)
        self._acquire(self.settings["samples"])

    def _acquire(self, samples: int) -> None:
        self.done_s = self.ready_s
        if self.settings["scanning"] == "INT" and self.scan:
            self._connect(0)
            channels = [self.scan[at % len(self.scan)] for at in range(samples)]
            self.readings = [self._reading(channel, channel) for channel in channels]
        else:
            self.readings = [self._reading(self.connected, 0) for _ in range(samples)]

    @command("FETCh?")
    def fetch(self) -> str:
        if self.settings["continuous"]:
            self._acquire(1)
        if not self.readings:
            raise Refused(-230)
        self.wait()
        return ",".join(self.readings)

    @command("READ?")
    def read(self) -> str:
        self.initiate()
        return self.fetch()

    def busy_until_s(self) -> float:
        return self.done_s

    def _reading(self, channel: int, set_up_as: int) -> str:
        """Outside a scan the front panel's set-up applies, which is kept as channel 0."""
        function = self._get(set_up_as, "function")
        ac = function == "VOLT:AC"
        self.done_s += 0.01 + (0.5 if ac else self._get(set_up_as, f"{function} nplc") / 25)
        if function == "TEMP":
            value = self.panel.temperature_c(channel)
        else:
            value = self.panel.volts(channel, ac)
            held = not self._get(set_up_as, f"{function} auto")
            asked_v = self._get(set_up_as, f"{function} range") if held else 1e3
            top_v = next((1.2 * top for top in (0.1, 1, 10, 100) if asked_v <= top), 1010.0)
            value = OVERLOAD if abs(value) > top_v else value
        self.count += 1
        fields = {
            "READ": ("+9.9E37" if value == OVERLOAD else f"{value:+.8E}", _UNITS[function]),
            "TST": (f"{self.done_s % 100_000:+.3f}", "SECS"),
            "RNUM": (f"{(self.count - 1) % 100_000:+06d}", "RDNG#"),
            "CHAN": (f"{channel:03d}", "INTCHAN"),
            "LIM": ("0000", "LIMITS"),
        }
        return self.chosen_fields(fields, self.elements)
