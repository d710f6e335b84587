"""The forecast for one group of like units."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from bench.life.degradation import draws
from bench.life.degradation.averaging import averaged_futures, shape_weights
from bench.life.degradation.damage import DamagePath, damage_paths
from bench.life.degradation.draws import Futures
from bench.life.degradation.lines import LINES, line_futures
from bench.life.degradation.posterior import fit_group
from bench.life.degradation.results import Array, GroupForecast, Limit, Outlook, Path, UnitForecast
from bench.life.degradation.shapes import FAMILY_PRIORS, catalogue
from bench.life.degradation.summary import failures, summarise, without_fit
from bench.life.errors import LifeError

MODELS = ("auto", *FAMILY_PRIORS, *LINES)
_FEWEST_READINGS = 3
_FAR_EXTRAPOLATION = 10


def forecast_group(
    paths: Sequence[Path],
    limit: Limit,
    at_hours: float | None = None,
    *,
    confidence: float = 0.9,
    allowed_failures: int = 0,
    model: str = "auto",
) -> GroupForecast:
    """`at_hours` is the end of the test; by default, the latest reading.

    Bad input raises LifeError. Too little data does not: the result then says "too early".
    """
    _check(at_hours, confidence, allowed_failures, model)
    warnings: list[str] = []
    prepared = damage_paths(paths, limit, warnings)
    known = {index: path for index, path in enumerate(prepared) if path}
    if at_hours is None:
        at_hours = max((path.last_hours for path in known.values()), default=0.0)
    # By name, so that the order of the paths does not move the result.
    fitted = [index for index, path in known.items() if path.hours.size >= _FEWEST_READINGS]
    fitted.sort(key=lambda index: known[index].unit)

    units = {index: without_fit(path, at_hours) for index, path in known.items()}
    failed = {index: failures(path, None, at_hours) for index, path in known.items()}
    weights, all_futures = _fit([known[index] for index in fitted], at_hours, model)
    for place, futures in all_futures:
        index = fitted[place]
        failed[index] = failures(known[index], futures, at_hours)
        units[index] = summarise(
            known[index],
            futures,
            at_hours=at_hours,
            confidence=confidence,
            relative=limit.relative,
            pseudo_times=model in LINES and model != "nasa",
        )
    forecasts = [
        units.get(index) or UnitForecast(path.unit, None, too_early=True, crossed=None)
        for index, path in enumerate(paths)
    ]
    outlook, probability = _outlook(
        forecasts,
        [failed.get(i) for i in range(len(paths))],
        at_hours,
        confidence,
        allowed_failures,
    )
    warnings += _cautions(forecasts, model)
    return GroupForecast(
        model,
        at_hours,
        confidence,
        allowed_failures,
        outlook,
        probability,
        weights,
        forecasts,
        warnings,
    )


def _check(at_hours: float | None, confidence: float, allowed_failures: int, model: str) -> None:
    if model not in MODELS:
        raise LifeError(f"the model {model!r} is not known. Choose from {', '.join(MODELS)}")
    if not 0.5 <= confidence <= 0.99:
        raise LifeError(f"the confidence must be from 0.5 to 0.99, not {confidence:g}")
    if at_hours is not None and not 0 < at_hours < math.inf:
        raise LifeError(f"the hour of the forecast must be above 0, not {at_hours:g}")
    if allowed_failures < 0:
        raise LifeError(f"the allowed failures must be 0 or more, not {allowed_failures}")


def _fit(
    paths: list[DamagePath], at_hours: float, model: str
) -> tuple[dict[str, float], Iterator[tuple[int, Futures]]]:
    if not paths:
        return {}, iter(())
    if model in LINES:
        lines = (line_futures(model, path, at_hours, index) for index, path in enumerate(paths))
        return {model: 1.0}, enumerate(lines)
    shapes = catalogue(None if model == "auto" else model)
    posterior = fit_group(paths, shapes)
    return shape_weights(posterior, shapes), averaged_futures(paths, posterior, shapes, at_hours)


def _outlook(
    units: list[UnitForecast],
    failed: list[Array | None],
    at_hours: float,
    confidence: float,
    allowed: int,
) -> tuple[Outlook, float | None]:
    seen = sum(bool(unit.crossed and unit.failure_probability) for unit in units)
    undecided = [u for u in units if not u.crossed and (u.last_hours or 0) < at_hours]
    if seen > allowed:
        return "failed", 0.0
    if at_hours > 0 and units and seen + len(undecided) <= allowed:
        return "passed", 1.0
    rows = [row for row in failed if row is not None]
    if at_hours == 0 or 2 * len(rows) <= len(failed):
        return "too early", None
    # A unit without a forecast is taken to be like the others.
    count = np.sum(rows, axis=0)
    count += (len(failed) - len(rows)) * (draws.uniform("unread") < count / len(rows))
    # Half a draw each way: a forecast is never certain.
    probability = (float((count <= allowed).sum()) + 0.5) / (draws.COUNT + 1)
    if probability >= confidence:
        return "likely to pass", probability
    return "likely to fail" if probability <= 1 - confidence else "too early", probability


def _cautions(units: list[UnitForecast], model: str) -> Iterator[str]:
    if model != "auto":
        yield f"The model {model!r} was imposed; the intervals leave out doubt about that choice."
    reaches = [
        unit.hours_to_limit.estimate / unit.last_hours
        for unit in units
        if unit.hours_to_limit.estimate and unit.last_hours
    ]
    if max(reaches, default=0) > _FAR_EXTRAPOLATION:
        yield (
            f"Hours to the limit lie up to {max(reaches):.0f} times beyond the data; "
            "the shape of the path decides them more than the readings do."
        )
