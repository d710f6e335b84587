from collections.abc import Iterator
from contextlib import contextmanager

from bench.station import Station


@contextmanager
def keeping_data(station: Station, *, virtual: bool) -> Iterator[None]:
    yield
