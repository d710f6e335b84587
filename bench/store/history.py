"""Conditions and monitored readings, thinned for a plot so that no extreme is lost.

Wide views come from envelopes, narrow ones and the newest data from the rows themselves.
"""

from collections.abc import Iterator

import numpy as np

from bench.store.stretches import (
    FINE_S,
    HOUR_S,
    SPARSE_ROWS,
    WIDTHS_S,
    Source,
    Stretches,
)
from bench.store.tables import envelopes

# About equally much work: a row of conditions is the wider.
_MOST_RAW_ROWS = {"conditions": 2000, "monitor": 6000}
_FEWEST_SLOTS = 200


def extent(source: Source) -> tuple[float, float] | None:
    """The earliest and the latest time stamp."""
    parts, covered_id = _down_from(source, WIDTHS_S[-1], 0)
    kept = Stretches.joined(parts)
    tail = [time for time in source.time_span(covered_id) if time is not None]
    times = np.r_[kept.first_utc, kept.last_utc, tail]
    return (float(times.min()), float(times.max())) if len(times) else None


def thinned(source: Source, start_utc: float, end_utc: float, columns: int) -> Stretches:
    """At most `columns` stretches in order of time, each with every series' extremes."""
    column_s = max(end_utc - start_utc, 1e-3) / columns

    def in_columns(part: Stretches) -> Stretches:
        part = _within(part, start_utc, end_utc)
        part = part[np.argsort(part.first_utc, kind="stable")]
        return part.merged(np.clip((part.first_utc - start_utc) // column_s, 0, columns - 1))

    return in_columns(Stretches.joined([*map(in_columns, _parts(source, start_utc, end_utc))]))


def _parts(source: Source, start_utc: float, end_utc: float) -> Iterator[Stretches]:
    """They may overlap, as envelopes are added meanwhile; extremes are the same for it."""
    fitting = [width_s for width_s in WIDTHS_S if width_s * _FEWEST_SLOTS <= end_utc - start_utc]
    width_s = max(fitting, default=HOUR_S)
    covered_id = source.covered_id(width_s)
    wide = _in_view(source, width_s, start_utc, end_utc)
    newer, covered_id = _down_from(source, width_s, covered_id)
    if fitting:
        yield Stretches.joined([wide, *newer])
    else:
        hours, fine = (
            Stretches.joined([wide, newer[0]]),
            _in_view(source, FINE_S, start_utc, end_utc),
        )
        to_read = _within(hours[hours.row_count <= SPARSE_ROWS], start_utc, end_utc)
        if to_read.row_count.sum() + fine.row_count.sum() <= _MOST_RAW_ROWS[source.name]:
            to_read, fine = Stretches.joined([to_read, fine]), fine[:0]
        yield fine
        yield from _rows_of(source, to_read)
    yield from source.batches(covered_id)


def _in_view(source: Source, width_s: int, start_utc: float, end_utc: float) -> Stretches:
    near = envelopes.c.first_utc.between(start_utc - width_s, end_utc)
    return _within(source.envelopes(width_s, near), start_utc, end_utc)


def _rows_of(source: Source, stretches: Stretches) -> Iterator[Stretches]:
    """One query for each run of stretches that follow each other closely."""
    ordered = stretches[np.argsort(stretches.first_id)]
    is_apart = abs(ordered.first_utc - np.roll(ordered.last_utc, 1)) > HOUR_S
    runs = ordered.merged(np.cumsum(is_apart))
    for first_id, last_id in np.c_[runs.first_id, runs.last_id].tolist():
        yield from source.batches(first_id - 1, last_id)


def _down_from(source: Source, width_s: int, covered_id: int) -> tuple[list[Stretches], int]:
    """The envelopes after a row, each the widest there is, and the last row that they cover."""
    # Fine envelopes skip sparse hours, so those written after this moment may leave a hole.
    last_fine = envelopes.c.last_id <= source.covered_id(FINE_S)
    parts = []
    for narrower_s in (*reversed(WIDTHS_S[: WIDTHS_S.index(width_s) + 1]), FINE_S):
        bounds = [envelopes.c.last_id > covered_id] + [last_fine] * (narrower_s == FINE_S)
        parts.append(source.envelopes(narrower_s, *bounds))
        covered_id = int(parts[-1].last_id.max(initial=covered_id))
    return parts, covered_id


def _within(part: Stretches, start_utc: float, end_utc: float) -> Stretches:
    return part[(part.last_utc >= start_utc) & (part.first_utc <= end_utc)]
