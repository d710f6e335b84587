"""VXI-11, HiSLIP, USBTMC and GPIB cards, through PyVISA."""

from collections.abc import Callable
from typing import TypeVar, cast

import pyvisa
from pyvisa.constants import StatusCode
from pyvisa.resources import MessageBasedResource

from drivers.link.options import LinkSettings
from drivers.link.port import Port, within

T = TypeVar("T")

# How long the library may overrun its own timeout before the call is abandoned.
_GRACE_S = 2.0


class VisaPort(Port):
    def __init__(self, name: str, settings: LinkSettings) -> None:
        self._timeout_s = settings.timeout_s

        def connect() -> MessageBasedResource:
            # PyVISA keeps one manager for each backend, so this opens nothing new.
            manager = pyvisa.ResourceManager(settings.visa_backend)
            session = manager.open_resource(name, open_timeout=round(self._timeout_s * 1000))
            return cast(MessageBasedResource, session)

        self._session = _guarded(self._timeout_s, connect, undo=lambda late: late.close())

    def write(self, data: bytes) -> None:
        self._call(self._timeout_s, lambda: self._session.write_raw(data))

    def read(self, timeout_s: float) -> bytes:
        def receive() -> bytes:
            try:
                return self._session.read_raw()
            except pyvisa.VisaIOError as error:
                if error.error_code == StatusCode.error_timeout:
                    return b""
                raise

        return self._call(timeout_s, receive)

    def unasked(self, quiet_s: float = 0.0) -> bytes:
        # On these buses an instrument talks only when it is read.
        return b""

    def device_clear(self) -> None:
        def clear() -> None:
            try:
                self._session.clear()
            except pyvisa.VisaIOError as error:
                # pyvisa-py has none for USBTMC; the identity check still finds a late reply.
                if error.error_code != StatusCode.error_nonsupported_operation:
                    raise

        self._call(self._timeout_s, clear)

    def serial_poll(self, timeout_s: float) -> int | None:
        return self._call(timeout_s, self._session.read_stb)

    def close(self) -> None:
        _guarded(self._timeout_s, self._session.close)

    def _call(self, timeout_s: float, call: Callable[[], T]) -> T:
        def timed() -> T:
            self._session.timeout = max(timeout_s * 1000, 1)
            return call()

        return _guarded(timeout_s, timed)


def _guarded(timeout_s: float, call: Callable[[], T], undo: Callable[[T], None] | None = None) -> T:
    try:
        return within(timeout_s + _GRACE_S, call, undo)
    except OSError:
        raise
    except Exception as error:  # The backends raise anything, down to a bare Exception.
        raise OSError(" ".join(str(error).split()) or type(error).__name__) from error
