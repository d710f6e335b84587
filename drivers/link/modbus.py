"""Modbus over our own link, with pymodbus's frames. Its clients would wait on the real clock."""

import re
import struct
from collections.abc import Sequence
from functools import cache
from typing import Literal

from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU
from pymodbus.pdu.register_message import (
    ReadHoldingRegistersRequest,
    WriteMultipleRegistersRequest,
    WriteSingleRegisterRequest,
)

from drivers.link.link import Link
from drivers.model import Option
from drivers.roles import Refused

ADDRESS = Option(int, 1, "Modbus unit address", choices=tuple(range(1, 248)))
# RTU needs a silence of 3.5 characters between frames: 4 ms at 9600 baud.
RTU_PAUSE_S = 0.01

_EXCEPTIONS = {1: "unknown function", 2: "no such register", 3: "value not allowed", 6: "busy"}


class Modbus:
    def __init__(self, link: Link, unit: int, framing: Literal["rtu", "tcp"]) -> None:
        self._link = link
        self._unit = unit
        self._framer = (FramerRTU if framing == "rtu" else FramerSocket)(DecodePDU(False))
        self._around = (1, 2) if framing == "rtu" else (7, 0)
        self._transaction = 0

    def read(self, register: int, count: int = 1) -> tuple[int, ...]:
        request = ReadHoldingRegistersRequest(address=register, count=count)
        data = self._exchange(request, bytes([2 * count]), 2 * count)
        return struct.unpack(f">{count}H", data)

    def word(self, register: int) -> int:
        return self.read(register)[0]

    def optional(self, register: int) -> int | None:
        """A register that not every unit has."""
        try:
            return self.word(register)
        except Refused:
            return None

    def write(self, register: int, value: int) -> None:
        word = value & 0xFFFF
        request = WriteSingleRegisterRequest(address=register, registers=[word])
        self._exchange(request, struct.pack(">HH", register, word), 0)

    def write_many(self, register: int, words: Sequence[int]) -> None:
        request = WriteMultipleRegistersRequest(address=register, registers=list(words))
        self._exchange(request, struct.pack(">HH", register, len(words)), 0)

    def ensure(self, register: int, value: int, cure: str = "") -> None:
        """Write only a change, which spares an EEPROM, and read it back."""
        if self.word(register) != value & 0xFFFF:
            self.write(register, value)
            if (read := self.word(register)) != value & 0xFFFF:
                problem = f"register {register} was set to {value} but reads {signed(read)}"
                raise Refused(self._link.name, problem, cure)

    def _exchange(self, request: ModbusPDU, head: bytes, data_size: int) -> bytes:
        """Returns the `data_size` bytes that follow the function code and the known `head`."""
        self._transaction = self._framer.next_transaction_id(self._transaction)
        request.dev_id, request.transaction_id = self._unit, self._transaction
        self._link.write(self._framer.buildFrame(request))
        frame = self._link.read_match(_frame(*self._around, len(head) + data_size))
        payload = frame[1]
        # Framing it again checks the unit, the length, and the CRC or transaction number.
        if frame[0] == self._framer.encode(payload, self._unit, self._transaction):
            if payload.startswith(bytes([request.function_code]) + head):
                return payload[1 + len(head) :]
            if payload[0] == request.function_code | 0x80:
                why = _EXCEPTIONS.get(payload[1], f"exception {payload[1]}")
                raise Refused(self._link.name, f"register {request.address}: {why}")
        raise self._link.bad_reply(frame[0].hex(" "))


@cache
def _frame(before: int, after: int, size: int) -> re.Pattern[bytes]:
    """An exception, or a function code and `size` bytes, inside the framing."""
    return re.compile(rb"(?s).{%d}([\x80-\xff].|[\x00-\x7f].{%d}).{%d}" % (before, size, after))


def signed(word: int) -> int:
    return word - 0x10000 if word & 0x8000 else word


def to_float(words: Sequence[int], *, high_first: bool) -> float:
    """To the 7 digits that single precision holds."""
    packed = struct.pack(">2H", *(words if high_first else reversed(words)))
    return float(f"{struct.unpack('>f', packed)[0]:.7g}")


def from_float(value: float, *, high_first: bool) -> tuple[int, ...]:
    words = struct.unpack(">2H", struct.pack(">f", value))
    return words if high_first else words[::-1]
