"""The signals that ask capbench to stop."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


def stop_signals() -> list[int]:
    """Those that this system has. A hang-up that is ignored, as nohup arranges, stays so."""
    names = [name for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
    return [
        getattr(signal, name)
        for name in names
        if name != "SIGHUP" or signal.getsignal(getattr(signal, name)) != signal.SIG_IGN
    ]


def ignore_stop_signals() -> None:
    for number in stop_signals():
        signal.signal(number, signal.SIG_IGN)


@contextmanager
def stop_signals_calling(handler: Callable[[int, object], None]) -> Iterator[None]:
    """Only the main thread can take signals; on any other, this does nothing."""
    numbers = stop_signals() if threading.current_thread() is threading.main_thread() else []
    before = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier)
