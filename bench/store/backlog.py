"""Facts that are not on disk yet: keeping them bounded, and carrying them over a restart."""

import hashlib
import json
import os
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

RESERVE = "capbench.reserve"
_RESERVE_BYTES = 2**20
# These keep coming while the work stands still, and the newest of each says where things stand.
_ROUTINE = frozenset(
    ("conditions", "states", "steps", "events", "instruments", "deliveries", "analyses")
)


class Layout(NamedTuple):
    table: str
    columns: tuple[str, ...]
    statement: str


Row = tuple[Layout, tuple[object, ...]]
"""The values begin with the run, the campaign and the cell."""


def layout_of(table: str, columns: tuple[str, ...]) -> Layout:
    names = ", ".join(map(_quoted, columns))
    marks = ", ".join("?" * len(columns))
    return Layout(table, columns, f"INSERT INTO {_quoted(table)} ({names}) VALUES ({marks})")


def thinned(rows: list[Row]) -> list[Row]:
    """Without every second routine entry. The newest stays, as does every other kind of fact."""
    seen: Counter[tuple[object, ...]] = Counter()
    kept = []
    for layout, values in reversed(rows):
        series = (layout.table, *values[1:3])
        seen[series] += 1
        if layout.table not in _ROUTINE or seen[series] % 2:
            kept.append((layout, values))
    return kept[::-1]


class Reserve:
    """A file whose room is taken in advance, so that a full disk can still take the last facts."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / RESERVE

    def save(self, rows: list[Row]) -> bool:
        """What does not fit is thinned until it does."""
        while True:
            entries = [(layout.table, layout.columns, values) for layout, values in rows]
            with suppress(OSError):
                self._overwrite(json.dumps(entries, default=str).encode() + b"\n")
                return True
            count, rows = len(rows), thinned(rows)
            if len(rows) == count:
                return False

    def load(self) -> tuple[list[Row], str]:
        """What was saved, and a mark that tells it from any other save."""
        try:
            with self._path.open("rb") as file:
                line = file.readline()
            rows = [(layout_of(t, tuple(c)), tuple(values)) for t, c, values in json.loads(line)]
        except (OSError, ValueError, TypeError):
            return [], ""
        return rows, hashlib.sha256(line).hexdigest()[:12]

    def clear(self) -> None:
        with suppress(OSError):
            size = self._path.stat().st_size if self._path.exists() else 0
            self._overwrite(b"\n" * (1 if size >= _RESERVE_BYTES else _RESERVE_BYTES))

    def _overwrite(self, data: bytes) -> None:
        with self._path.open("r+b" if self._path.exists() else "wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
