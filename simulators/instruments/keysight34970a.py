"""Keysight 34970A: relay cards, multiplexers and a voltmeter."""

from datetime import UTC, datetime
from typing import Any, ClassVar

from simulators.instruments.mainframe import OVERLOAD, Mainframe
from simulators.instruments.scpi import H, command
from simulators.instruments.scpi_syntax import Refused, Setting, choice, flag, number
from simulators.spec import InstrumentSpec
from simulators.world.plant import Plant

_MULTIPLEXERS = ("34901A", "34908A")
_RANGES_V = (0.1, 1.0, 10.0, 100.0, 300.0)
_EXTRAS = ("unit", "time", "channel", "alarm")
_AC_S = {3.0: 7.0, 20.0: 1.0, 200.0: 0.12}
_MOST_READINGS = 50_000
_TC = "[SENSe:]TEMPerature:TRANsducer:TCouple"
_CHANNEL = {
    "nplc": Setting("[SENSe:](VOLTage[:DC]|TEMPerature):NPLCycles", 1.0, 0.02, 200.0),
    "range": Setting("[SENSe:]VOLTage[:DC|:AC]:RANGe", 10.0, 0.0, 300.0),
    "auto": Setting("[SENSe:]VOLTage[:DC|:AC]:RANGe:AUTO", True),
    "delay_s": Setting("ROUTe:CHANnel:DELay", 0.0, 0.0, 60.0),
    "auto_delay": Setting("ROUTe:CHANnel:DELay:AUTO", True),
    "high_z": Setting("INPut:IMPedance:AUTO", False),
    "zero": Setting("[SENSe:]ZERO:AUTO", True),
    "filter_hz": Setting("[SENSe:]VOLTage:AC:BANDwidth", 20.0, 3.0, 200.0),
    "unit": Setting("UNIT:TEMPerature", "C", choices="C|F|K"),
    "type": Setting(f"{_TC}:TYPE", "J", choices="B|E|J|K|N|R|S|T"),
    # The manuals disagree on this default. This one reads low by the room's temperature.
    "junction": Setting(f"{_TC}:RJUNction:TYPE", "FIX", choices="INTernal|EXTernal|FIXed"),
    "check": Setting(f"{_TC}:CHECk", False),
}


def _per_channel(method: H) -> H:
    for key, setting in _CHANNEL.items():
        command(setting.notation, key, False)(command(f"{setting.notation}?", key, True)(method))
    return method


class Keysight34970A(Mainframe):
    identity = "HEWLETT-PACKARD,34970A,{serial},13-2-2"
    number_format = "+.8E"
    CARDS: ClassVar = {
        "34901A": range(1, 23),
        "34903A": range(1, 21),
        "34904A": [10 * row + column for row in range(1, 5) for column in range(1, 9)],
        "34908A": range(1, 41),
    }
    usual_cards = ("34901A", "34903A", "34904A")
    SETTINGS: ClassVar = {
        "source": Setting("TRIGger:SOURce", "IMM", choices="IMMediate|BUS|EXTernal|TIMer"),
        "count": Setting("TRIGger:COUNt", 1.0, 1.0, _MOST_READINGS),
        "timer_s": Setting("TRIGger:TIMer", 10.0, 0.0, 359_999.0),
        "unit": Setting("FORMat:READing:UNIT", False),
        "time": Setting("FORMat:READing:TIME", False),
        "channel": Setting("FORMat:READing:CHANnel", False),
        "alarm": Setting("FORMat:READing:ALARm", False),
        "time_type": Setting("FORMat:READing:TIME:TYPE", "REL", choices="ABSolute|RELative"),
        "display": Setting("DISPlay", True),
    }

    def __init__(self, spec: InstrumentSpec, plant: Plant) -> None:
        super().__init__(spec, plant)
        self.recall = True
        self.setups: dict[str, dict[str, Any]] = {}
        self.scan: list[int] = []
        self.readings: list[str] = []
        self.triggers_left = 0
        self.done_s = 0.0

    def power_up(self) -> None:
        if not self.recall:
            self.reset()
        self.errors, self.events = [], 128

    def reset(self) -> None:
        super().reset()
        self.preset()
        self.setups, self.scan = {}, []

    @command("SYSTem:PRESet")
    def preset(self) -> None:
        self.abort()
        self.panel.open_all()
        self.readings = []

    def no_such_channel(self, channel: int) -> Refused:
        if not 1 <= channel // 100 <= 3:
            return Refused(111, "Channel list: slot number out of range")
        if not self.card_of(channel):
            return Refused(302, "No module was detected in this slot")
        return Refused(112, "Channel list: channel number out of range")

    @command("SYSTem:REMote", None)
    @command("SYSTem:LOCal", None)
    @command("SYSTem:RWLock", None)
    @command("DISPlay:TEXT:CLEar", None)
    @command("INSTrument:DMM?", "1")
    @command("INSTrument:DMM:INSTalled?", "1")
    @command("ROUTe:DONE?", "1")
    @command("DIAGnostic:DMM:CYCLes?", "+0,+0,+0")
    def fixed(self, reply: str | None) -> str | None:
        return reply

    @command("MEMory:STATe:RECall:AUTO")
    def set_recall(self, text: str) -> None:
        self.recall = flag(text)

    @command("MEMory:STATe:RECall:AUTO?")
    def recalls(self) -> str:
        return self.show(self.recall)

    def _slot(self, text: str) -> int:
        if text not in ("100", "200", "300"):
            raise Refused(111, "Channel list: slot number out of range")
        return int(text[0])

    @command("SYSTem:CTYPe?")
    def card_type(self, slot: str) -> str:
        card = self.cards[self._slot(slot) - 1]
        return f"HEWLETT-PACKARD,{card},0,2.3" if card else "HEWLETT-PACKARD,0,0,0"

    @command("DISPlay:TEXT", None)
    @command("DIAGnostic:PEEK:SLOT:DATA?", '""')
    def fixed_whatever(self, reply: str | None, parameter: str) -> str | None:
        return reply

    def _scanned(self, slot: int) -> bool:
        return self.cards[slot - 1] in _MULTIPLEXERS and any(c // 100 == slot for c in self.scan)

    @command("SYSTem:CPON")
    def reset_card(self, text: str) -> None:
        for slot in (1, 2, 3) if text == "ALL" else (self._slot(text),):
            if not self._scanned(slot):
                self.panel.open_all(slot)

    @command("ROUTe:OPEN", False, False)
    @command("ROUTe:CLOSe", True, False)
    @command("ROUTe:CLOSe:EXCLusive", True, True)
    def route(self, close: bool, exclusive: bool, text: str) -> None:
        channels = self.channels(text)
        slots = sorted({channel // 100 for channel in channels})
        if any(self._scanned(slot) for slot in slots):
            raise Refused(301, "Module currently committed to scan")
        for slot in slots:
            if exclusive or (close and self.cards[slot - 1] == "34908A"):
                self.panel.open_all(slot)
        self.switch(channels, close)

    @command("ROUTe:OPEN?", False)
    @command("ROUTe:CLOSe?", True)
    def routed(self, closed: bool, text: str) -> str:
        return self.relay_states(text, closed)

    @command("DIAGnostic:RELay:CYCLes?")
    def relay_cycles(self, text: str) -> str:
        return ",".join(self.show(self.panel.cycles.get(str(c), 0)) for c in self.channels(text))

    def _inputs(self, text: str) -> list[int]:
        if self.triggers_left:
            raise Refused(261, "Not able to execute while scan initiated")
        channels = self.channels(text)
        for channel in channels:
            card = self.card_of(channel)
            if card not in _MULTIPLEXERS or (card == "34901A" and channel % 100 > 20):
                raise Refused(308, "Channel not able to perform requested operation")
        return channels

    @command("CONFigure:VOLTage[:DC]", "VDC")
    @command("CONFigure:VOLTage:AC", "VAC")
    @command("CONFigure:TEMPerature", "TC")
    def configure(self, function: str, first: str, *others: str) -> None:
        *options, text = first, *others
        setup: dict[str, Any] = {"function": function}
        if function == "TC":
            choice(options[0] if options else "DEF", "TCouple|DEFault")
            if len(options) > 1 and options[1] != "DEF":
                setup["type"] = _CHANNEL["type"].parse(options[1])
        elif options and options[0] not in ("AUTO", "DEF"):
            setup |= {"auto": False, "range": _range_v(number(options[0], 0, 300))}
        elif len(options) > 1 and options[1] not in ("DEF", "MIN", "MAX"):
            raise Refused(-221)
        self.scan = sorted(set(self._inputs(text)))
        for channel in self.scan:
            self.setups[str(channel)] = setup.copy()
        self.settings.update(dict.fromkeys(_EXTRAS, False), source="IMM", count=1.0)

    @command("MEASure:VOLTage[:DC]?", "VDC")
    @command("MEASure:VOLTage:AC?", "VAC")
    @command("MEASure:TEMPerature?", "TC")
    def measure(self, function: str, first: str, *others: str) -> str:
        self.configure(function, first, *others)
        return self.read()

    @_per_channel
    def channel_setting(self, key: str, query: bool, *arguments: str) -> str | None:
        listed = bool(arguments) and arguments[-1].startswith("(")
        channels = self._inputs(arguments[-1]) if listed else self.scan
        if len(arguments) - listed != (not query):
            raise Refused(-108 if len(arguments) > listed else -109)
        setups = [self.setups.setdefault(str(c), {"function": "VDC"}) for c in channels]
        if query:
            return ",".join(self.show(setup.get(key, _CHANNEL[key].default)) for setup in setups)
        value = _CHANNEL[key].parse(arguments[0])
        for setup in setups:
            setup.update({"auto": False, key: _range_v(value)} if key == "range" else {key: value})
        return None

    @command("ROUTe:SCAN")
    def set_scan(self, text: str) -> None:
        self.scan = sorted(set(self._inputs(text)))

    @command("ROUTe:SCAN?")
    def scan_list(self) -> str:
        return _block(f"(@{','.join(map(str, self.scan))})")

    @command("ROUTe:SCAN:SIZE?")
    def scan_size(self) -> str:
        return self.show(len(self.scan))

    @command("INITiate")
    def initiate(self) -> None:
        if self.triggers_left:
            raise Refused(-213)
        if not self.scan:
            raise Refused(113, "Channel list: empty scan list")
        for slot in range(self.scan[0] // 100, self.scan[-1] // 100 + 1):
            if self._scanned(slot):
                self.panel.open_all(slot)
        self.readings, self.done_s = [], self.ready_s
        self.triggers_left = min(round(self.settings["count"]), _MOST_READINGS // len(self.scan))
        while self.triggers_left and self.settings["source"] in ("IMM", "TIM"):
            self._sweep()
            if self.triggers_left and self.settings["source"] == "TIM":
                self.done_s += self.settings["timer_s"]

    @command("*TRG")
    def trigger(self) -> None:
        if not self.triggers_left or self.settings["source"] != "BUS":
            raise Refused(-211)
        self.done_s = max(self.done_s, self.ready_s)
        self._sweep()

    @command("ABORt")
    def abort(self) -> None:
        self.triggers_left, self.done_s = 0, 0.0

    @command("FETCh?")
    def fetch(self) -> str:
        if not self.readings or self.triggers_left:
            raise Refused(-230, "Data stale")
        self.wait()
        return ",".join(self.readings)

    @command("READ?")
    def read(self) -> str:
        if self.settings["source"] == "BUS":
            raise Refused(-214)
        self.initiate()
        reply, self.readings = self.fetch(), []
        return reply

    @command("R?")
    def remove(self, most: str = "MAX") -> str:
        count = round(number(most, 1, _MOST_READINGS))
        taken, self.readings = self.readings[:count], self.readings[count:]
        return _block(",".join(taken))

    @command("DATA:POINts?")
    def points(self) -> str:
        return self.show(len(self.readings))

    def busy_until_s(self) -> float:
        return self.done_s

    def _sweep(self) -> None:
        self.triggers_left -= 1
        plain = not any(map(self.settings.get, _EXTRAS))
        for channel in self.scan:
            setup = self.setups.get(str(channel)) or {"function": "VDC"}
            ac = setup["function"] == "VAC"
            settle_s = _AC_S.get(setup.get("filter_hz", 20.0), 1.0) if ac else 0.002
            self.done_s += setup.get("delay_s", settle_s) + setup.get("nplc", 1.0) / 47
            value, unit = self._value(channel, setup)
            text = f"{value:+.8E}"
            self.readings.append(text if plain else self._with_extras(text, unit, channel))

    def _value(self, channel: int, setup: dict[str, Any]) -> tuple[float, str]:
        if setup["function"] == "TC":
            unit, value = setup.get("unit", "C"), self.panel.temperature_c(channel)
            value -= self.core.room_c if setup.get("junction", "FIX") == "FIX" else 0.0
            return {"C": value, "F": value * 1.8 + 32, "K": value + 273.15}[unit], unit
        value = self.panel.volts(channel, setup["function"] == "VAC")
        top_v = 300.0 if setup.get("auto", True) else min(1.2 * setup.get("range", 10.0), 300.0)
        if abs(value) > top_v:
            value = OVERLOAD if value > 0 else -OVERLOAD
        return value, setup["function"]

    def _with_extras(self, text: str, unit: str, channel: int) -> str:
        stamp = f"{self.done_s - self.ready_s:013.3f}"
        if self.settings["time_type"] == "ABS":
            moment = datetime.fromtimestamp(self.core.epoch_s + self.done_s, UTC)
            stamp = moment.strftime("%Y,%m,%d,%H,%M,%S.%f")[:-3]
        fields = {"unit": f" {unit}", "time": f",{stamp}", "channel": f",{channel}", "alarm": ",0"}
        return text + "".join(fields[key] for key in _EXTRAS if self.settings[key])


def _range_v(volts: float) -> float:
    return next(top for top in _RANGES_V if volts <= top)


def _block(text: str) -> str:
    return f"#{len(str(len(text)))}{len(text)}{text}"
