"""A Prologix GPIB adapter, and the bus behind it."""

import re

from simulators.instruments.base import Instrument
from simulators.spec import InstrumentSpec
from simulators.world.plant import Plant

_LINE = re.compile(rb"((?:\x1b.|[^\x1b\r\n])*)[\r\n]", re.DOTALL)
_ESCAPED = re.compile(rb"\x1b(.)", re.DOTALL)
# Each setting's value at power-on, and its highest.
_SETTINGS = {
    "addr": (0, 30),
    "auto": (0, 1),
    "eoi": (1, 1),
    "eos": (0, 3),
    "eot_enable": (0, 1),
    "eot_char": (0, 255),
    "mode": (1, 1),
    "read_tmo_ms": (500, 3000),
    "savecfg": (1, 1),
}
_APPENDED = (b"\r\n", b"\r", b"\n", b"")
_MESSAGE_AVAILABLE = 16


class Prologix(Instrument):
    roles = ("adapter",)
    ending = b"\r\n"

    def __init__(self, spec: InstrumentSpec, plant: Plant) -> None:
        super().__init__(spec, plant)
        self._bus: dict[int, Instrument] = {}
        self.power_up()

    def plug(self, instrument: Instrument) -> None:
        address = instrument.spec.options.get("gpib_address")
        if not isinstance(address, int) or address not in range(31) or address in self._bus:
            raise ValueError(
                f"{instrument.spec.name!r} needs a gpib_address of its own, from 0 to 30."
            )
        self._bus[address] = instrument

    def power_up(self) -> None:
        self.settings = {name: values[0] for name, values in _SETTINGS.items()}
        self.unread: dict[str, str] = {}
        """By address, the reply that waits in that instrument."""

    def split(self, data: bytes) -> tuple[list[bytes], bytes]:
        frames, at = [], 0
        while found := _LINE.match(data, at):
            frames += [found[1]] if found[1] else []
            at = found.end()
        return frames, data[at:]

    def handle(self, frame: bytes) -> bytes:
        if frame.startswith(b"++"):
            name, *values = frame[2:].decode("latin-1").lower().split() or [""]
            return self._command(name, [int(v) for v in values if re.fullmatch("[0-9]{1,4}", v)])
        address = self.settings["addr"]
        if device := self._bus.get(address):
            # A new message destroys a reply that was not read.
            self.unread.pop(str(address), None)
            data = _ESCAPED.sub(rb"\1", frame) + _APPENDED[self.settings["eos"]]
            frames, rest = device.split(data)
            for each in frames + [rest] * bool(rest and self.settings["eoi"]):
                self._keep(address, device.receive(each))
        return self._read(address) if self.settings["auto"] else b""

    def _keep(self, address: int, reply: bytes) -> None:
        if reply:
            self.unread[str(address)] = reply.decode("latin-1")

    def _command(self, name: str, values: list[int]) -> bytes:
        if name in _SETTINGS and values:
            if values[0] <= _SETTINGS[name][1]:
                self.settings[name] = values[0]
            return b""
        if name in _SETTINGS:
            return b"%d\r\n" % self.settings[name]
        if name == "ver":
            return b"Prologix GPIB-ETHERNET Controller version 01.06.06.00\r\n"
        address = values[0] if values and name in ("spoll", "trg") else self.settings["addr"]
        if name == "read":
            return self._read(address)
        device = self._bus.get(address)
        if device is None or device.deaf:
            return b""
        if name == "spoll":
            waiting = str(address) in self.unread and device.ready_s <= self.ready_s
            return b"%d\r\n" % (
                device.serial_poll() | device.shows_waiting * waiting * _MESSAGE_AVAILABLE
            )
        if name == "clr":
            self.unread.pop(str(address), None)
            device.device_clear()
        elif name == "trg":
            device.ready_s = max(device.ready_s, self.ready_s)
            self._keep(address, device.bus_trigger())
        return b""

    def _read(self, address: int) -> bytes:
        """The adapter gives up after its own timeout, and the reply then stays where it is."""
        device, timeout_s = self._bus.get(address), self.settings["read_tmo_ms"] / 1e3
        if device and not device.deaf:
            if str(address) not in self.unread:
                self._keep(address, device.talk())
            due_s = device.ready_s + device.lateness_s
            if str(address) in self.unread and due_s <= self.ready_s + timeout_s:
                self.ready_s = max(self.ready_s, due_s)
                end = bytes([self.settings["eot_char"]]) * self.settings["eot_enable"]
                return self.unread.pop(str(address)).encode("latin-1") + end
        self.spend(timeout_s)
        return b""
