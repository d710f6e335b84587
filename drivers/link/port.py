"""What the link needs of a transport."""

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import TypeVar

from drivers.link.long_waits import patiently
from drivers.link.options import LinkSettings

T = TypeVar("T")


class Port(ABC):
    """An open connection. Every failure is an OSError, and every call has a deadline."""

    @abstractmethod
    def write(self, data: bytes) -> None: ...

    @abstractmethod
    def read(self, timeout_s: float) -> bytes:
        """Whatever arrives first; empty once `timeout_s` has passed."""

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def unasked(self, quiet_s: float = 0.0) -> bytes:
        """Bytes that arrive within `quiet_s` although nothing was asked."""

    def select(self, settings: LinkSettings) -> None:  # noqa: B027
        """Address one instrument, on a port that has to be told."""

    def device_clear(self) -> None:  # noqa: B027
        """Make the instrument drop its pending output, on a bus that can."""

    def serial_poll(self, timeout_s: float) -> int | None:
        """The status byte, or None on a port that cannot carry it."""
        return None


def within(timeout_s: float, call: Callable[[], T], undo: Callable[[T], None] | None = None) -> T:
    """Give up on a library call that ignores its own timeout. `undo` gets a late result."""
    outcome: Future[T] = Future()

    def work() -> None:
        try:
            outcome.set_result(call())
        except Exception as error:
            outcome.set_exception(error)

    def tidy(late: Future[T]) -> None:
        if undo is not None:
            with suppress(Exception):
                undo(late.result())

    # A daemon, so that a call stuck in a device driver cannot keep the process alive.
    worker = threading.Thread(target=work, name="link-call", daemon=True)
    worker.start()

    def has_ended(seconds: float) -> bool:
        worker.join(seconds)
        return outcome.done()

    if not patiently(has_ended, timeout_s, time.monotonic):
        outcome.add_done_callback(tidy)
        raise TimeoutError(f"the call hung for {timeout_s:g} s")
    return outcome.result()
