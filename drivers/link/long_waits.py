"""Lets the caller do urgent work while an instrument takes long to answer."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

SLICE_S = 10.0
"""No wait goes on for longer without `meanwhile`."""
_callback: ContextVar[Callable[[], None]] = ContextVar("meanwhile", default=lambda: None)


@contextmanager
def calling_meanwhile(callback: Callable[[], None]) -> Iterator[None]:
    """In this thread. The callback must leave alone every bus that is in use."""
    token = _callback.set(callback)
    try:
        yield
    finally:
        _callback.reset(token)


def meanwhile() -> None:
    _callback.get()()


def patiently(wait: Callable[[float], bool], timeout_s: float, now: Callable[[], float]) -> bool:
    """Whether `wait` came true in time. It gets a last try if other work has used that time."""
    deadline, left_s = now() + timeout_s, timeout_s
    while not wait(min(left_s, SLICE_S)):
        was_the_last = left_s <= SLICE_S
        meanwhile()
        if was_the_last:
            return False
        left_s = max(deadline - now(), 0.0)
    return True
