"""A controller that is a Modbus server, with RTU or TCP framing."""

import struct

from simulators.instruments.controller import Controller

BAD_FUNCTION, BAD_ADDRESS, BAD_VALUE = 1, 2, 3
_READS, _WRITE_ONE, _WRITE_MANY = (3, 4), 6, 16


class ModbusError(Exception):
    """Carries the exception code."""


def _shifted(byte: int) -> int:
    for _ in range(8):
        byte = byte >> 1 ^ (0xA001 if byte & 1 else 0)
    return byte


_CRC_TABLE = [_shifted(byte) for byte in range(256)]


def _crc(data: bytes) -> bytes:
    crc = 0xFFFF
    for byte in data:
        crc = crc >> 8 ^ _CRC_TABLE[(crc ^ byte) & 0xFF]
    return crc.to_bytes(2, "little")


def signed(word: int) -> int:
    return word - 0x10000 if word & 0x8000 else word


def float_words(value: float, high_first: bool) -> list[int]:
    words = list(struct.unpack(">HH", struct.pack(">f", value)))
    return words if high_first else words[::-1]


def words_float(words: list[int], high_first: bool) -> float:
    return float(struct.unpack(">f", struct.pack(">HH", *words[:: 1 if high_first else -1]))[0])


class ModbusController(Controller):
    most_words = 125

    @property
    def tcp(self) -> bool:
        return False

    @property
    def fahrenheit(self) -> bool:
        return bool(self.spec.options.get("fahrenheit"))

    def to_wire(self, temperature_c: float) -> float:
        return temperature_c * 1.8 + 32 if self.fahrenheit else temperature_c

    def from_wire(self, degrees: float) -> float:
        return (degrees - 32) / 1.8 if self.fahrenheit else degrees

    def read(self, address: int, count: int) -> list[int]:
        raise NotImplementedError

    def write(self, address: int, words: list[int], single: bool) -> None:
        raise NotImplementedError

    def split(self, data: bytes) -> tuple[list[bytes], bytes]:
        frames = []
        while len(data) >= 8:
            if self.tcp:
                length = 6 + int.from_bytes(data[4:6]) if data[2:5] == bytes(3) else len(data)
            elif data[1] == _WRITE_MANY:
                length = 9 + data[6]
            else:
                length = 8 if data[1] <= _WRITE_ONE else len(data)
            if len(data) < length:
                break
            frames.append(data[:length])
            data = data[length:]
        return frames, data

    def handle(self, frame: bytes) -> bytes:
        body = frame[6:] if self.tcp else frame[:-2]
        intact = frame[2:5] == bytes(3) if self.tcp else _crc(body) == frame[-2:]
        if not intact or len(body) < 2 or body[0] != self.address:
            return b""
        self.spend(0.02)
        try:
            reply = body[:2] + self._execute(body[1], body[2:])
        except ModbusError as error:
            reply = bytes([body[0], body[1] | 0x80, error.args[0]])
        return frame[:4] + len(reply).to_bytes(2) + reply if self.tcp else reply + _crc(reply)

    def _execute(self, function: int, data: bytes) -> bytes:
        if function not in (*_READS, _WRITE_ONE, _WRITE_MANY):
            raise ModbusError(BAD_FUNCTION)
        if len(data) < 4:
            raise ModbusError(BAD_VALUE)
        address, count = struct.unpack(">HH", data[:4])
        if function == _WRITE_ONE:
            self.write(address, [count], True)
        elif not 1 <= count <= self.most_words:
            raise ModbusError(BAD_VALUE)
        elif function in _READS:
            words = [word & 0xFFFF for word in self.read(address, count)]
            return struct.pack(f">B{count}H", 2 * count, *words)
        elif len(data) != 5 + 2 * count:
            raise ModbusError(BAD_VALUE)
        else:
            self.write(address, list(struct.unpack(f">{count}H", data[5:])), False)
        return data[:4]

    def garble(self, reply: bytes) -> bytes:
        """The checksum shows it on RTU. TCP has none, so there the header is hit."""
        at = 1 if self.tcp else len(reply) - 3
        return reply[:at] + bytes([reply[at] ^ 0x55]) + reply[at + 1 :]
