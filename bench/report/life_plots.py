"""Probability plots, and life against stress."""

import math
from collections.abc import Callable, Mapping, Sequence
from statistics import NormalDist
from typing import Any, NamedTuple

from bench.report.content import Plot
from bench.report.drawing import add_legend, in_units, look, new_figure

_PERCENTS = (0.1, 1, 2, 5, 10, 20, 40, 63, 90, 99)
_LINE_ENDS = (0.01, 0.99)
_AXES = {
    "temperature_c": "Temperature (°C)",
    "voltage_v": "Voltage (V)",
    "humidity_pct": "Humidity (%RH)",
}
_SCALES: dict[str, Callable[[float], float]] = {
    "weibull": lambda probability: math.log(-math.log1p(-probability)),
    "lognormal": NormalDist().inv_cdf,
}


class Sample(NamedTuple):
    label: str
    points: Sequence[Mapping[str, Any]]
    scale: float | None
    slope: float | None


def probability_plot(samples: Sequence[Sample], distribution: str, across: str) -> list[Plot]:
    if not any(sample.points for sample in samples):
        return []
    figure, (axes,) = new_figure(height_in=2.9)
    height = _SCALES[distribution]
    for lot, sample in enumerate(samples):
        for filled in (True, False):
            points = [
                p for p in sample.points if p["extrapolated"] != filled and 0 < p["probability"] < 1
            ]
            x, y = [p["value"] for p in points], [height(p["probability"]) for p in points]
            axes.plot(x, y, linestyle="", ms=4, fillstyle="full" if filled else "none", **look(lot))
        if sample.scale and sample.slope:
            ends = [height(end) for end in _LINE_ENDS]
            line = [sample.scale * math.exp(min(end / sample.slope, 50)) for end in ends]
            axes.plot(line, ends, color=look(lot)["color"], linewidth=1)
    axes.set(xscale="log", xlabel=across, ylabel="Failed (%)")
    low, high = axes.get_ylim()
    percents = [each for each in _PERCENTS if low <= height(each / 100) <= high]
    axes.set_yticks([height(each / 100) for each in percents], [f"{each:g}" for each in percents])
    in_units(axes.xaxis, "")
    add_legend(figure, [sample.label for sample in samples])
    caption = f"{distribution.capitalize()} plot, with the fitted lines."
    if any(point["extrapolated"] for sample in samples for point in sample.points):
        caption += " Hollow points are extrapolated from a unit's path: it has not failed."
    return [Plot(figure, caption)]


def stress_plot(curves: Mapping[str, Sequence[Mapping[str, Any]]]) -> list[Plot]:
    known = {
        axis: points
        for axis, curve in curves.items()
        if len(points := [p for p in curve if p["b1_hours"]["estimate"]]) > 1
    }
    if not known:
        return []
    figure, panels = new_figure(len(known), columns=3, height_in=2.3)
    colour = look(0)["color"]
    for axes, (axis, points) in zip(panels, known.items(), strict=True):
        x = [point["stress"][axis] for point in points]
        for key, line in (("estimate", "-"), ("lower", "--"), ("upper", "--")):
            y = [point["b1_hours"][key] or math.nan for point in points]
            axes.plot(x, y, line, color=colour, linewidth=1.3 if line == "-" else 0.8)
        axes.set(yscale="log", xlabel=_AXES[axis])
        in_units(axes.yaxis, "")
    panels[0].set_ylabel("Hours until 1 % have failed")
    caption = "Life against each stress with the others held, and its bounds (dashed)."
    return [Plot(figure, caption)]
