"""What the dashboard draws, as plain data. `static/plots.js` draws it."""

from collections.abc import Callable, Iterable

from sqlalchemy import Connection

from bench.web.plots import curves, life, readouts, timeline
from bench.web.plots.figure import Plot, View

__all__ = ["View", "draw"]


def draw(kind: str, connection: Connection, view: View) -> list[Plot]:
    """Plots with nothing in them are left out."""
    makers: dict[str, list[Callable[[Connection, View], Iterable[Plot]]]] = {
        "change": [readouts.change_plots],
        "readouts": [readouts.value_plots, curves.curve_plots],
        "monitor": [timeline.monitor_plots],
        "conditions": [timeline.condition_plots],
        "life": [life.life_plots],
    }
    return [plot for make in makers[kind] for plot in make(connection, view) if plot.series]
