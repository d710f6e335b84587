"""Kikusui TOS9201 withstanding-voltage and insulation tester."""

import re
from typing import Any

from simulators.instruments.base import Instrument
from simulators.instruments.scpi_syntax import Refused, flag, header_pattern, number
from simulators.instruments.tos9201_ramp import MODES, Ramp
from simulators.spec import InstrumentSpec
from simulators.world.plant import Plant

_READY, _INVALID, _TEST, _TEST_ON, _PASS, _FAIL, _STOP, _PROTECTION = (1 << n for n in range(8))
_SYNTAX, _DATA, _RANGE, _STATE = 1, 2, 4, 8
_INTERLOCK = 4
_ENDINGS = (b"\r\n", b"\n", b"", b"\r")
_STOP_SHOWN_S = 0.3
_PASS_SHOWN_S = 0.2
_WORDS = (
    "Acw|Dcw|Ir|TEStv|UPPer|LOWer|TIMer|STARtv|RTIMe|FTIMe|WTIMe|FREQuency|FUNction|SILent"
    "|PROTection|LOCal|PHOLd|CCHeck|OFFset|VRANge|RESponse"
)
_ALIASES = {"PASSHOLD": "PHOL", "BUZZERVOL": "BVOL"}
# The lowest, highest and factory values. A fourth makes a setting one that is also switched.
_SETTINGS: dict[str, tuple[float, ...]] = {
    **{"A:TES": (0, 5200, 0), "D:TES": (0, 6100, 0), "I:TES": (10, 1020, 10)},
    **{"A:UPP": (1e-4, 0.11, 2e-4), "D:UPP": (1e-5, 0.011, 2e-4), "I:UPP": (1e4, 9.99e9, 1e8, 0)},
    **{"A:LOW": (1e-4, 0.11, 1e-4, 0), "D:LOW": (1e-5, 0.011, 1e-4, 0)},
    "I:LOW": (1e4, 9.99e9, 1e6, 1),
    **{"A:TIM": (0.3, 999, 0.5, 1), "D:TIM": (0.3, 999, 0.5, 1), "I:TIM": (0.5, 999, 0.5, 1)},
    **{"A:STAR": (0, 99, 0), "D:STAR": (0, 99, 0)},
    **{f"{mode}:RTIM": (0.1, 200, 0.1) for mode in MODES},
    **{"A:FTIM": (0, 200, 0), "D:WTIM": (0.3, 10, 0.3), "I:WTIM": (0.3, 10, 0.3)},
    **{f"{mode}:{name}": (0, 1, 0) for mode in MODES for name in ("GND", "CCH")},
    **{"A:FREQ": (50, 60, 50), "A:OFF": (0, 1, 0), "A:VRAN": (0, 1, 0), "A:RES": (0, 2, 0)},
    **{"FUN": (0, 7, 0), "BVOL": (0, 10, 4), "PHOL": (0.2, 10, _PASS_SHOWN_S)},
    **{"SIL": (0, 1, 1), "TRM": (0, 3, 0), "DSE": (0, 255, 128), "*SRE": (0, 255, 112)},
}
_INTERFACE = ("SIL", "TRM", "DSE", "*SRE")
_HOLD_S = 1e9


class _Error(Exception):
    pass


def _short(word: str) -> str:
    for notation in _WORDS.split("|"):
        if header_pattern(notation).fullmatch(word):
            return re.sub("[a-z]", "", notation)
    return _ALIASES.get(word, word)


class Tos9201(Instrument):
    roles = ("breakdown",)

    def __init__(self, spec: InstrumentSpec, plant: Plant) -> None:
        super().__init__(spec, plant)
        self.ramp = Ramp(plant.meters[spec.name])
        self.settings = {key: list(values[2:]) for key, values in _SETTINGS.items()}
        self.power_up()

    def save(self) -> dict[str, Any]:
        return super().save() | {"ramp": self.ramp.save()}

    def restore(self, saved: dict[str, Any]) -> None:
        self.ramp.restore(saved.pop("ramp"))
        super().restore(saved)

    def power_down(self) -> None:
        self.ramp.stop()

    def power_up(self) -> None:
        self.settings |= {key: list(_SETTINGS[key][2:]) for key in _INTERFACE}
        self.protected = "interlock_open" in self.link_faults
        self.errors = self.events = 0
        self.stopped_s = -_STOP_SHOWN_S

    def can_suffer(self, kind: str) -> bool:
        return True

    def set_fault(self, kind: str, present: bool) -> None:
        super().set_fault(kind, present)
        if kind == "interlock_open" and present:
            self.ramp.stop()
            self.protected = True

    def device_clear(self) -> None:
        super().device_clear()
        self._stop()

    def serial_poll(self) -> int:
        return 16 * bool(self._status() & int(self.settings["DSE"][0])) + 32 * bool(self.events)

    def handle(self, frame: bytes) -> bytes:
        replies, failed = [], False
        request = frame.decode("latin-1").upper().strip().rstrip("@")
        if not request:
            return b""
        self.spend(0.02)
        for message in filter(None, map(str.strip, request.split(";"))):
            header, _, data = message.partition(" ")
            key = ":".join(map(_short, header.removesuffix("?").split(":")))
            try:
                if header.endswith("?"):
                    replies.append(self._query(key))
                else:
                    self._command(key, data.replace(" ", "").split(",") if data else [])
            except _Error as error:
                self.errors, self.events, failed = self.errors | error.args[0], 32, True
                break
        # Only the serial port acknowledges.
        if not (self.settings["SIL"][0] or self.spec.adapter) and (failed or not replies):
            replies = ["ERROR" if failed else "OK"]
        ending = _ENDINGS[int(self.settings["TRM"][0])]
        return ";".join(replies).encode("ascii") + ending if replies else b""

    def _status(self) -> int:
        ramp, now_s = self.ramp, self.core.now_s
        if self.protected:
            return _PROTECTION
        if ramp.running:
            return _TEST + _TEST_ON * ramp.at_full_voltage
        if ramp.outcome == "fail":
            return _FAIL
        if ramp.outcome == "pass" and now_s < ramp.ended_s + self.settings["PHOL"][0]:
            return _PASS
        if now_s < self.stopped_s + _STOP_SHOWN_S:
            return _STOP
        return _INVALID if self._invalid() else _READY

    def _test_settings(self) -> tuple[str, dict[str, list[float]]]:
        mode = MODES[min(int(self.settings["FUN"][0]), 2)]
        return mode, {key[2:]: v for key, v in self.settings.items() if key[:2] == f"{mode}:"}

    def _invalid(self) -> bool:
        mode, test = self._test_settings()
        crossed = test["LOW"][1] and test["UPP"][-1] and test["LOW"][0] >= test["UPP"][0]
        overloaded = test["TES"][0] * test["UPP"][0] > {"A": 550, "D": 55, "I": 1e99}[mode]
        return bool(crossed or overloaded)

    def _stop(self) -> None:
        if self._status() & ~(_READY | _INVALID):
            self.stopped_s = self.core.now_s
        self.ramp.stop()
        self.protected = "interlock_open" in self.link_faults

    def _command(self, key: str, data: list[str]) -> None:
        if key in _SETTINGS:
            if self._status() & (_TEST | _PASS | _FAIL | _PROTECTION) and key != "SIL":
                raise _Error(_STATE)
            self.settings[key] = _parse(key, data)
        elif key in ("START", "STAR"):
            if self._status() != _READY or self.settings["FUN"][0] > 2:
                raise _Error(_STATE)
            self.ramp.start(*self._test_settings())
        elif key == "STOP":
            self._stop()
        elif key == "*CLS":
            self.errors = self.events = self.ramp.fail_bits = 0
        elif key == "*RST":
            self.ramp.stop()
            self.settings |= {k: list(v[2:]) for k, v in _SETTINGS.items() if k not in _INTERFACE}
        elif key != "LOC":
            raise _Error(_SYNTAX)

    def _query(self, key: str) -> str:
        if key in _SETTINGS:
            value, *switch = self.settings[key]
            return ",".join([_show(key, value), *(str(int(on)) for on in switch)])
        if key in ("VDATA", "IDATA", "RDATA", "TIME", "MON"):
            volts, amperes, ohm, seconds = self.ramp.monitor()
            fields = {
                "VDATA": f"{volts / 1e3:.3f}E3",
                "IDATA": f"{amperes * 1e3:.4f}E-3",
                "RDATA": f"{ohm / 1e6:.2f}E6",
                "TIME": f"{seconds:.1f}",
            }
            judged = fields["RDATA" if self.ramp.mode == "I" else "IDATA"]
            monitor = ",".join([fields["VDATA"], judged, judged, judged, fields["TIME"]])
            return fields.get(key, monitor)
        replies = {
            "*IDN": f"KIKUSUI ELECTRONICS CORP.,TOS9201,{self.serial_number},1.20",
            "DSR": self._status(),
            "FAIL": self.ramp.fail_bits,
            "PROT": f"0,{_INTERLOCK * self.protected}",
            "INV": int(self._invalid()),
            "ERR": self.errors,
            "*ESR": self.events,
            "*STB": self.serial_poll(),
        }
        if key not in replies:
            raise _Error(_SYNTAX)
        self.errors *= key != "ERR"
        self.events *= key != "*ESR"
        return str(replies[key])


def _parse(key: str, data: list[str]) -> list[float]:
    low, high, *factory = _SETTINGS[key]
    if len(data) != len(factory):
        raise _Error(_DATA)
    if (key, data[0]) == ("PHOL", "HOLD"):
        return [_HOLD_S]
    text = {"ON": "1", "OFF": "0"}.get(data[0], data[0])
    try:
        value = number(str(int(text[2:], 16)) if text.startswith("#H") else text, low, high)
        switch = [float(flag(on)) for on in data[1:]]
    except (Refused, ValueError) as error:
        out_of_range = isinstance(error, Refused) and error.code == -222
        raise _Error(_RANGE if out_of_range else _DATA) from None
    if key.endswith("TIM"):
        value = round(value, 1 if value < 100 else 0)
    elif key in ("A:TES", "D:TES"):
        value = round(value, -1)
    return [value, *switch]


def _show(key: str, value: float) -> str:
    if value == _HOLD_S and key == "PHOL":
        return "HOLD"
    if key.endswith(("TIM", "PHOL")):
        return f"{value:.1f}"
    return f"{value:.3E}" if key.endswith(("TES", "UPP", "LOW")) else str(int(value))
