"""Climate, bias and monitored currents against the time of day."""

from collections.abc import Iterator

import numpy as np
from sqlalchemy import Connection

from bench.store.campaigns import is_open
from bench.store.history import extent, thinned
from bench.store.reader import in_cell
from bench.store.stretches import CHANNELS, FLAGS, MONITORED, Array, Source, Stretches
from bench.store.tables import gaps
from bench.web.plots.figure import Axis, Band, Plot, Series, View, listed, named, scale_for, zigzag
from bench.web.present import silence_allowed_s

_COLUMNS, _FEWEST_COLUMNS, _MOST_POINTS = 400, 40, 10_000
_Spans = list[tuple[float, float, str]]


def monitor_plots(connection: Connection, view: View) -> Iterator[Plot]:
    sources = {cell: Source(connection, view.stored, cell, "monitor") for cell in view.cells}
    span = _span(view, list(sources.values()))
    if span is None:
        return
    units = sum(len(cohort.units) for cohort in view.cohorts)
    columns = min(max(_MOST_POINTS // units, _FEWEST_COLUMNS), _COLUMNS)
    found = {cell: thinned(source, *span, columns) for cell, source in sources.items()}
    for quantity in MONITORED:
        name, symbol = named(quantity)
        x_axis = Axis(kind="time", include=list(span))
        plot = Plot(f"monitor {quantity}", f"{name} under bias", x_axis, Axis(unit=symbol))
        if quantity == "ac_current_a":
            plot.note = "It follows capacitance, and shows shorts and opens. It is not leakage."
        drawn = []
        for cohort in view.cohorts:
            place = {series: index for index, series in enumerate(sources[cohort.cell].series)}
            x, y = _line(found[cohort.cell], [place[quantity, unit] for unit in cohort.units])
            if not np.isnan(y).all():
                drawn.append(y)
                traces = dict(zip(cohort.units, listed(y.T), strict=True))
                plot.series.append(
                    Series(cohort.name, cohort.style, _times(x), traces, "solid", "filled", True)
                )
        plot.y.kind = scale_for(*drawn)
        yield plot


def condition_plots(connection: Connection, view: View) -> Iterator[Plot]:
    cell, campaign = next(iter(view.cells), ""), view.stored.campaign
    source = Source(connection, view.stored, cell, "conditions")
    span = _span(view, [source])
    if span is None:
        return
    if view.span is None and is_open(connection, view.stored):
        span = (span[0], max(span[1], view.now))
    found = thinned(source, *span, _COLUMNS)
    silent = found.first_utc[1:] - found.last_utc[:-1] > silence_allowed_s(campaign)
    spans = _trouble(found, silent)
    for row in connection.execute(in_cell(gaps, view.stored.campaign_id, cell)):
        spans.append((row.start_utc, row.start_utc + 3600 * row.hours, "gap"))
    tolerance = campaign.tolerance
    panels = (
        ("temperature_c", "Temperature", "°C", tolerance.temperature_k, 0.0),
        ("humidity_pct", "Humidity", "%RH", tolerance.humidity_pct, 0.0),
        ("voltage_v", "Bias", "V", 0.0, tolerance.voltage_pct / 100),
        ("current_a", "Supply current", "A", 0.0, 0.0),
    )
    breaks = found.last_utc[:-1][silent]
    for style, (channel, title, symbol, margin, share) in enumerate(panels):
        x, y = _line(found, [CHANNELS.index(channel)])
        if np.isnan(y).all():
            continue
        plot = Plot(channel, title, Axis(kind="time", include=list(span)), Axis(unit=symbol))
        x, (measured,) = _broken(x, breaks, y[:, 0])
        plot.series = [Series("measured", style, _times(x), {title: listed(measured)})]
        is_electric = channel in ("voltage_v", "current_a")
        plot.spans = (_flagged(found, "unbiased", "off") if is_electric else []) + spans
        if margin or share:
            wanted = CHANNELS.index(f"set_{channel}")
            low, high = (np.repeat(each[:, wanted], 2) for each in (found.low, found.high))
            edges = (low - margin - share * abs(low), high + margin + share * abs(high))
            x, edged = _broken(np.c_[found.first_utc, found.last_utc].ravel(), breaks, *edges)
            if not np.isnan(low).all():
                plot.bands = [Band("tolerance", style, _times(x), *map(listed, edged))]
        yield plot


def _span(view: View, sources: list[Source]) -> tuple[float, float] | None:
    if view.span:
        return view.span
    ends = [time for source in sources for time in extent(source) or ()]
    return (min(ends), max(*ends, min(ends) + 60)) if ends else None


def _line(found: Stretches, columns: list[int]) -> tuple[Array, Array]:
    return zigzag(found.first_utc, found.last_utc, found.low[:, columns], found.high[:, columns])


def _broken(x: Array, breaks: Array, *lines: Array) -> tuple[Array, list[Array]]:
    """No line is drawn across a time in which nothing was logged."""
    after = np.searchsorted(x, breaks, side="right")
    return np.insert(x, after, breaks), [np.insert(line, after, np.nan) for line in lines]


def _trouble(found: Stretches, silent: Array) -> _Spans:
    ends = zip(found.last_utc[:-1][silent], found.first_utc[1:][silent], strict=True)
    spans: _Spans = [(float(start), float(end), "gap") for start, end in ends]
    return spans + _flagged(found, "excursion", "excursion") + _flagged(found, "unseen", "gap")


def _flagged(found: Stretches, flag: str, kind: str) -> _Spans:
    column = len(CHANNELS) + FLAGS.index(flag)
    runs = found.merged(found.high[:, column])
    runs = runs[runs.high[:, column] > 0]
    return [(a, b, kind) for a, b in np.c_[runs.first_utc, runs.last_utc].tolist()]


def _times(x: Array) -> list[float | None]:
    return list(np.round(x, 1).tolist())
