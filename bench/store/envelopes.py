from collections.abc import Iterator
from contextlib import contextmanager

from bench.station import Station


@contextmanager
def summarising(station: Station, *, virtual: bool) -> Iterator[None]:
    yield
