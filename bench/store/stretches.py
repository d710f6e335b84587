"""Stretches of a cell's conditions or monitored readings, each with its extremes."""

from base64 import b64decode, b64encode
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import ColumnElement, Connection, Select, Table, case, func, select

from bench.store.campaigns import StoredCampaign
from bench.store.envelope_facts import Envelope
from bench.store.tables import conditions, envelopes, readings
from drivers.roles import OK

Array = NDArray[Any]
SourceName = Literal["conditions", "monitor"]
SOURCES: tuple[SourceName, ...] = ("conditions", "monitor")

HOUR_S = 3600
WIDTHS_S = (HOUR_S, 4 * HOUR_S, 16 * HOUR_S, 64 * HOUR_S, 256 * HOUR_S)
FINE_S = HOUR_S // 16
"""Only an hour with more than `SPARSE_ROWS` has envelopes this narrow."""
SPARSE_ROWS = 120
BATCH_ROWS = 20_000

# Stored envelopes rely on the order of these three.
CHANNELS = (
    "temperature_c",
    "humidity_pct",
    "voltage_v",
    "current_a",
    "set_temperature_c",
    "set_humidity_pct",
    "set_voltage_v",
)
FLAGS = ("excursion", "unseen", "unbiased")
MONITORED = ("leakage_a", "ac_current_a")

_SPAN = ("first_id", "last_id", "first_utc", "last_utc", "row_count")


@dataclass(frozen=True)
class Stretches:
    """One row for each stretch. `low` and `high` have a column for each series; NaN is no value."""

    first_id: Array
    last_id: Array
    first_utc: Array
    last_utc: Array
    row_count: Array
    low: Array
    high: Array

    def __len__(self) -> int:
        return len(self.first_id)

    def __getitem__(self, which: slice | Array) -> Self:
        return type(self)(*(column[which] for column in vars(self).values()))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*map(np.concatenate, columns))

    def merged(self, slots: Array) -> Self:
        """One stretch for each run of equal `slots`."""
        if not len(self):
            return self
        starts = np.flatnonzero(np.r_[True, slots[1:] != slots[:-1]])
        ways = (np.minimum, np.maximum, np.minimum, np.maximum, np.add, np.fmin, np.fmax)
        columns = zip(ways, vars(self).values(), strict=True)
        return type(self)(*(way.reduceat(column, starts) for way, column in columns))

    def in_slots(self, width_s: int) -> Self:
        return self.merged(self.first_utc // width_s)

    def facts(self, source: SourceName, width_s: int) -> list[Envelope]:
        extremes = np.hstack([self.low, self.high]).astype("<f4")
        spans = zip(*(getattr(self, name).tolist() for name in _SPAN), extremes, strict=True)
        return [
            Envelope(source, width_s, first, last, start, end, count, b64encode(row).decode())
            for first, last, start, end, count, row in spans
        ]


class Source:
    """A cell's conditions or monitored readings: the rows themselves, and their envelopes."""

    def __init__(
        self, connection: Connection, stored: StoredCampaign, cell: str, name: SourceName
    ) -> None:
        self._connection = connection
        self.name = name
        self._table: Table = conditions if name == "conditions" else readings
        column, kept = self._table.c, envelopes.c
        self._rows = [column.campaign_id == stored.campaign_id, column.cell == cell]
        self._kept = [kept.campaign_id == stored.campaign_id, kept.cell == cell]
        self._kept.append(kept.source == name)
        self.series = [(channel, "") for channel in (*CHANNELS, *FLAGS)]
        """Quantity and unit, in the order of the columns."""
        if name == "monitor":
            self._rows.append(column.readout.is_(None))
            self.series = [(q, u.name) for q in MONITORED for u in stored.campaign.units_in(cell)]

    def covered_id(self, width_s: int) -> int:
        """The last row that envelopes of this width cover."""
        query = select(func.max(envelopes.c.last_id))
        query = query.where(*self._kept, envelopes.c.width_s == width_s)
        return self._connection.scalar(query) or 0

    def envelopes(self, width_s: int, *where: ColumnElement[bool]) -> Stretches:
        """In the order of their rows."""
        query = select(*(envelopes.c[name] for name in (*_SPAN, "extremes")))
        query = query.where(*self._kept, envelopes.c.width_s == width_s, *where)
        rows = sorted(self._connection.execute(query), key=lambda row: row[1])
        first, last, start, end, count, packed = zip(*rows, strict=True) if rows else [()] * 6
        extremes = np.frombuffer(b"".join(map(b64decode, packed)), "<f4")
        extremes = extremes.reshape(len(rows), 2, len(self.series))
        ids, times = np.array([first, last, count], np.int64), np.array([start, end], float)
        return Stretches(ids[0], ids[1], times[0], times[1], ids[2], extremes[:, 0], extremes[:, 1])

    def time_span(self, after_id: int) -> tuple[float | None, float | None]:
        time_utc = self._table.c.time_utc
        query = select(func.min(time_utc), func.max(time_utc))
        first, last = self._connection.execute(
            query.where(*self._rows, self._table.c.id > after_id)
        ).one()
        return first, last

    def batches(self, after_id: int, last_id: int | None = None) -> Iterator[Stretches]:
        """The rows themselves. Those taken at one instant are one stretch."""
        column = self._table.c
        wanted: list[Any]
        if self.name == "conditions":
            is_unbiased = column.set_voltage_v.is_(None)
            tests = (column.phase == "excursion", column.phase == "unseen", is_unbiased)
            flags = (case((test, 1), else_=0) for test in tests)
            wanted = [*(column[channel] for channel in CHANNELS), *flags]
        else:
            wanted = [column.quantity, column.unit, case((column.status == OK, column.value))]
        query = select(column.id, column.time_utc, *wanted).where(*self._rows)
        if last_id is not None:
            query = query.where(column.id <= last_id)
        query = query.order_by(column.id).limit(BATCH_ROWS)
        while rows := self._tuples(query.where(column.id > after_id)):
            after_id = rows[-1][0]
            yield self._stretches(rows)
            if len(rows) < BATCH_ROWS:
                return

    def _tuples(self, query: Select[Any]) -> Sequence[Any]:
        """Straight from the driver, as wrapping each row would cost more than reading it."""
        with self._connection.execute(query) as result:
            return result.cursor.fetchall()

    def _stretches(self, rows: Sequence[Any]) -> Stretches:
        row_ids, row_times, *columns = zip(*rows, strict=True)
        ids, times = np.array(row_ids, np.int64), np.array(row_times, float)
        if self.name == "conditions":
            values = np.array(columns, np.float32).T
            return Stretches(ids, ids, times, times, np.ones_like(ids), values, values)
        place = {series: index for index, series in enumerate(self.series)}
        places = np.array([place.get(key, -1) for key in zip(*columns[:2], strict=True)])
        values = np.where(places < 0, np.nan, np.array(columns[2], np.float32))
        begins = np.r_[True, times[1:] != times[:-1]]
        starts, cells = np.flatnonzero(begins), (np.cumsum(begins) - 1, places)
        low, high = np.full((2, len(starts), len(place)), np.nan, np.float32)
        np.fmin.at(low, cells, values)
        np.fmax.at(high, cells, values)
        ends = np.r_[starts[1:], len(ids)]
        at = times[starts]
        return Stretches(ids[starts], ids[ends - 1], at, at, ends - starts, low, high)
