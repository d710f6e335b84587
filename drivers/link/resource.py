"""The syntax of a bench file's `resource`."""

import re
from dataclasses import dataclass
from typing import Literal

Transport = Literal["socket", "serial", "usb-serial", "visa"]

_FORMS = (
    "TCPIP::192.0.2.10::5025::SOCKET, TCPIP::192.0.2.10::INSTR, GPIB0::17::INSTR, "
    "USB0::0x0957::0x0909::MY123::INSTR, COM3, /dev/ttyUSB0, usb-serial:FT123ABC, "
    "PRLGX-TCPIP::192.0.2.11::1234::INTFC or PRLGX-ASRL::COM4::INTFC"
)
_NAME = r"(?:[\w-]{1,63}(?:\.[\w-]{1,63})*\.?|\[[0-9a-f:.]+\])"
_HOST = rf"(?P<where>{_NAME})"
_SERIAL = r"(?P<where>COM\d+|/(?:(?!::)\S)+)"
_USB_SERIAL = r"usb-serial:(?P<where>[^\s:]+)"
_PROLOGIX_PORT = 1234

_SYNTAX: tuple[tuple[Transport, str], ...] = (
    ("socket", rf"TCPIP\d*::{_HOST}::(?P<port>\d+)::SOCKET"),
    ("socket", rf"socket://{_HOST}:(?P<port>\d+)"),
    ("socket", rf"ASRLsocket://{_HOST}:(?P<port>\d+)::INSTR"),
    ("socket", rf"PRLGX-TCPIP\d*::{_HOST}(?:::(?P<port>\d+))?::INTFC"),
    ("serial", _SERIAL),
    ("serial", rf"ASRL{_SERIAL}(?:::INSTR)?"),
    ("serial", r"ASRL(?P<where>\d+)(?:::INSTR)?"),
    ("serial", rf"PRLGX-ASRL\d*::{_SERIAL}::INTFC"),
    ("usb-serial", _USB_SERIAL),
    ("usb-serial", rf"PRLGX-ASRL\d*::{_USB_SERIAL}::INTFC"),
    ("visa", r"(?P<where>GPIB\d*::(?:[12]?\d|30)(?:::\d+)?(?:::INSTR)?)"),
    ("visa", r"(?P<where>USB\d*::\w+::\w+::[^\s:]+(?:::\d+)?(?:::INSTR)?)"),
    ("visa", rf"(?P<where>TCPIP\d*::{_NAME}(?:::[a-z][\w,]*)?::INSTR)"),
)


@dataclass(frozen=True)
class Resource:
    """Equal resources are one physical port, however they were spelt."""

    transport: Transport
    where: str
    tcp_port: int = 0
    prologix: bool = False

    @property
    def gpib(self) -> bool:
        """Whether bus messages such as a serial poll reach the instrument."""
        return self.prologix or (self.transport == "visa" and "gpib" in self.where.lower())

    @property
    def may_be_serial(self) -> bool:
        """A raw socket may end at a bridge to the instrument's serial port."""
        return not self.prologix and self.transport != "visa"


def parse_resource(text: str) -> Resource:
    for transport, pattern in _SYNTAX:
        found = re.fullmatch(pattern, text, re.IGNORECASE | re.ASCII)
        if found is None:
            continue
        where, tcp_port = found["where"], 0
        if transport == "socket":
            where, tcp_port = where.strip("[]").lower(), int(found["port"] or _PROLOGIX_PORT)
            if not 0 < tcp_port < 65536:
                raise ValueError(f"{text!r} has no valid TCP port. Give one from 1 to 65535")
        elif transport == "serial" and not where.startswith("/"):
            where = f"COM{where}" if where.isdigit() else where.upper()
        return Resource(transport, where, tcp_port, text.upper().startswith("PRLGX"))
    raise ValueError(f"{text!r} is not a VISA resource or a serial port. Write it like {_FORMS}")


def check_resource(resource: str) -> None:
    """Raise ValueError, with the cure, unless the syntax is right. Opens nothing."""
    parse_resource(resource)
