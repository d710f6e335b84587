"""Steps wait by yielding a monotonic wake-up time, so that everything else goes on meanwhile.

A step may be woken early, whenever something it could be waiting for has changed.
"""

import math
from collections.abc import Callable, Generator
from typing import ParamSpec, TypeVar

from drivers.roles import AwaitingOperator, Clock

T = TypeVar("T")
P = ParamSpec("P")

Waits = Generator[float, None, T]
UNTIL_WOKEN = math.inf
AT_ONCE = -math.inf


def wait(clock: Clock, seconds: float) -> Waits[None]:
    end = clock.monotonic() + seconds
    while clock.monotonic() < end:
        yield end


def attended(call: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> Waits[T]:
    """Call an instrument, and wait for the operator if one stands in for it."""
    while True:
        try:
            return call(*args, **kwargs)
        except AwaitingOperator:
            yield UNTIL_WOKEN


def run_alone(work: Waits[T], clock: Clock, attend: Callable[[], None] = lambda: None) -> T:
    """Carry out one piece of work with no scheduler. `attend` answers the operator's questions."""
    try:
        while True:
            if (wake := next(work)) == UNTIL_WOKEN:
                attend()
            elif (ahead_s := wake - clock.monotonic()) > 0:
                clock.sleep(ahead_s)
    except StopIteration as done:
        result: T = done.value
        return result
