"""A Prologix GPIB adapter, on a socket or a serial port, with any number of instruments."""

import re

from drivers.link.options import LinkSettings
from drivers.link.port import Port

# The longest that the adapter itself can wait. Slower measurements are asked for again.
_READ_TIMEOUT_S = 3.0
_READ_OVER_S = _READ_TIMEOUT_S + 0.3
# `savecfg 0` comes first: otherwise every change of address wears the adapter's EEPROM.
_CONFIGURE = (
    b"++savecfg 0\n++mode 1\n++auto 0\n++eoi 1\n++eos 3\n++eot_enable 0\n++read_tmo_ms 3000\n"
)
_SPECIAL = re.compile(rb"[\r\n\x1b+]")


class PrologixPort(Port):
    def __init__(self, adapter: Port) -> None:
        self._adapter = adapter
        self._address = b""
        self._talking = False
        try:
            adapter.write(_CONFIGURE)
        except OSError:
            adapter.close()
            raise

    def select(self, settings: LinkSettings) -> None:
        if settings.gpib_address is None:
            raise OSError("an instrument behind a Prologix adapter needs the option gpib_address")
        self._address = b"++addr %d\n" % settings.gpib_address

    def write(self, data: bytes) -> None:
        # Addressed every time, so that a rebooted adapter cannot hand a command to a neighbour.
        self._adapter.write(self._address + _SPECIAL.sub(b"\x1b\\g<0>", data) + b"\n")
        self._talking = False

    def read(self, timeout_s: float) -> bytes:
        while timeout_s > 0:
            if not self._talking:
                self._adapter.write(b"++read eoi\n")
            data = self._adapter.read(min(timeout_s, _READ_OVER_S))
            self._talking = bool(data)
            if data:
                return data
            timeout_s -= _READ_OVER_S
        return b""

    def unasked(self, quiet_s: float = 0.0) -> bytes:
        return self._adapter.unasked(quiet_s)

    def device_clear(self) -> None:
        self._adapter.write(self._address + b"++clr\n")

    def serial_poll(self, timeout_s: float) -> int | None:
        self._adapter.write(self._address + b"++spoll\n")
        reply = b""
        while not (found := re.fullmatch(rb"\s*(\d{1,3})\r?\n", reply)):
            data = self._adapter.read(timeout_s)
            if not data or len(reply) > 16:
                raise TimeoutError("no answer to a serial poll")
            reply += data
        return int(found[1])

    def close(self) -> None:
        self._adapter.close()
