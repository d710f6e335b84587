"""The look that all plots share. Lots differ by marker as well as by colour."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from bench.report.words import power_of_ten, rounded

WIDTH_IN = 6.9
LIMIT_COLOUR = "#b3261e"
STYLE: dict[Any, Any] = {
    "font.family": ["DejaVu Sans", "sans-serif"],
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#6b7480",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e3e6ea",
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    "svg.hashsalt": "capbench",
    # A name with two dollar signs is no formula.
    "text.parse_math": False,
}
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#7b4fa3", "#b8860b", "#cc79a7", "#3aa6d8", "#555555")
_MARKERS = "os^Dv<>"
_MOST_POINTS, _MOST_MARKERS, _MOST_IN_LEGEND = 600, 8, 24


def new_figure(
    panels: int = 1, columns: int = 1, height_in: float = 3.0
) -> tuple[Figure, list[Axes]]:
    """`height_in` is that of one row of panels."""
    columns = min(columns, panels)
    rows = math.ceil(panels / columns)
    figure = Figure(figsize=(WIDTH_IN, rows * height_in + 0.3), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, place + 1) for place in range(panels)]


def look(lot: int) -> dict[str, Any]:
    return {"color": _COLOURS[lot % len(_COLOURS)], "marker": _MARKERS[lot % len(_MARKERS)]}


def draw_path(axes: Axes, x: Sequence[float], y: Sequence[float], lot: int) -> None:
    """A long path keeps the lowest and highest value of each stretch, so no spike is lost."""
    xs, ys = np.asarray(x), np.asarray(y)
    if xs.size > _MOST_POINTS:
        stretches = np.array_split(np.arange(xs.size), _MOST_POINTS // 2)
        kept = np.unique([s[[ys[s].argmin(), ys[s].argmax()]] for s in stretches])
        xs, ys = xs[kept], ys[kept]
    every = math.ceil(xs.size / _MOST_MARKERS) if xs.size > 2 * _MOST_MARKERS else 1
    axes.plot(xs, ys, linewidth=0.7, alpha=0.75, markersize=2.4, markevery=every, **look(lot))


def add_legend(figure: Figure, labels: Sequence[str], more: Sequence[Line2D] = ()) -> None:
    lots = [Line2D([], [], markersize=4, label=label, **look(i)) for i, label in enumerate(labels)]
    handles = [*lots[:_MOST_IN_LEGEND], *more]
    # Matplotlib hides a label that starts with an underscore.
    texts = [f" {handle.get_label()!s:.48}" for handle in handles]
    columns = max(min(len(texts), 110 // (max(map(len, texts)) + 7)), 1)
    figure.legend(handles, texts, loc="outside lower center", ncols=columns)


def in_units(axis: Axis, unit: str) -> None:
    """Call it after drawing, and after the scale is set."""
    in_si = unit not in ("", "%")
    if axis.get_scale() == "log":
        low, high = axis.get_view_interval()
        narrow = high < 100 * low
        ticks = LogLocator(subs=(1, 2, 5) if narrow else (1,), numticks=8)
        axis.set_major_locator(MaxNLocator(5) if high < 4 * low else ticks)
        axis.set_minor_formatter(NullFormatter())
        as_powers = high > 1e6 and not narrow
        show = power_of_ten if as_powers else rounded
        axis.set_major_formatter(FuncFormatter(lambda number, _: show(number)))
    if in_si:
        axis.set_major_formatter(EngFormatter(unit))
