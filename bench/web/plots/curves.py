"""The latest frequency sweep, absorption curve and I–V curve."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from sqlalchemy import Connection, or_

from bench.store.reader import in_cell, newest
from bench.store.tables import readings, readouts
from bench.web.plots.figure import Axis, Plot, Series, View, listed, named, scale_for
from bench.web.plots.readout_table import CURVES, SWEEP
from drivers.roles import OK

_ALONG = {
    "sweep": ("frequency_hz", Axis("Frequency", "Hz", "log")),
    "absorption": ("elapsed_s", Axis("Time", "s", "log")),
    "iv": ("voltage_v", Axis("Voltage", "V")),
}
_Curves = defaultdict[tuple[str, str], defaultdict[str, dict[float, float]]]


def curve_plots(connection: Connection, view: View) -> Iterator[Plot]:
    curves: _Curves = defaultdict(lambda: defaultdict(dict))
    for cell in view.cells:
        _add_latest(connection, (view.stored.campaign_id, cell), curves)
    for (kind, quantity), by_unit in curves.items():
        name, symbol = named(quantity)
        values = np.array([value for points in by_unit.values() for value in points.values()])
        x, y = _ALONG[kind][1], Axis(unit=symbol, kind=scale_for(values))
        plot = Plot(f"{kind} {quantity}", f"{name} against {x.label.lower()}", x, y)
        plot.note = "The latest readout."
        for cohort in view.cohorts:
            for unit in filter(by_unit.__contains__, cohort.units):
                places, found = listed(np.array(sorted(by_unit[unit].items())).T)
                plot.series.append(
                    Series(
                        cohort.name, cohort.style, places, {unit: found}, "solid", "filled", True
                    )
                )
        yield plot


def _add_latest(connection: Connection, place: tuple[str, str], curves: _Curves) -> None:
    """While a readout is under way, the units that it has not reached show the one before."""
    begun, column = newest(connection, readouts, *place), readings.c
    is_curve = or_(column.measurement.in_(CURVES), column.measurement.startswith(SWEEP))
    for readout in (begun.readout, begun.readout - 1) if begun else ():
        shown = {(key, unit) for key, by_unit in curves.items() for unit in by_unit}
        query = in_cell(readings, *place, column.readout == readout, is_curve, column.status == OK)
        for row in connection.execute(query):
            kind = row.measurement.split()[0]
            along = getattr(row, _ALONG[kind][0])
            if ((kind, row.quantity), row.unit) not in shown and None not in (along, row.value):
                curves[kind, row.quantity][row.unit][along] = row.value
