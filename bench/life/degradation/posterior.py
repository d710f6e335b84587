"""Weighs the shapes for each unit, sharing strength across the group."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bench.life.degradation.damage import DamagePath, thinned
from bench.life.degradation.regression import Background, Regression
from bench.life.degradation.results import Array
from bench.life.degradation.shapes import Catalogue

_SAME_TIME = 5e-4
_NOISE_FLOOR = 1e-5
_WANDERS = (0.0, 5.0, 50.0, 1000.0)
_RISE_TIMES = (0.03, 0.1, 0.3)
_FEWEST_FOR_SIDE_EFFECTS = 7
_UNITS_SAMPLED = 4
_SIDE_EFFECT_ODDS = 0.1
_POOLED_FREEDOM = 4.0
_SMOOTH_MISFIT_FREEDOM = 6.0
"""A misfit that is not noise is smooth, and so worth only this many independent readings."""
_STRAY_CHANCE = 0.02
_PLAUSIBLE_DAMAGE = 6.0


@dataclass(frozen=True)
class Schedule:
    """Units read at the same times."""

    members: list[int]
    times: Array
    damage: Array
    shapes: Array


class UnitPosterior(NamedTuple):
    """Arrays are by shape."""

    weights: Array
    amplitude: Array
    amplitude_sd: Array
    noise_sd: Array
    freedom: float


@dataclass(frozen=True)
class GroupPosterior:
    span_hours: float
    schedules: list[tuple[Schedule, Regression]]
    units: list[UnitPosterior]


def fit_group(paths: Sequence[DamagePath], shapes: Catalogue) -> GroupPosterior:
    span_hours = max(path.last_hours for path in paths)
    schedules = _schedules(paths, span_hours, shapes)
    fullest = max(schedules, key=lambda one: len(one.members) * one.times.size**2)
    background, variance = _choose_background(fullest, shapes)
    ridge = variance / max(_term_size(schedule.damage) for schedule in schedules) ** 2
    regressions = []
    alone: dict[int, UnitPosterior] = {}
    for schedule in schedules:
        short = schedule.times.size < _FEWEST_FOR_SIDE_EFFECTS
        regression = Regression.of(
            schedule.times, Background(background.wander) if short else background
        )
        regressions.append(regression)
        fitted = _fit_alone(schedule, regression, shapes, variance, ridge)
        alone.update(zip(schedule.members, fitted, strict=True))
    units = [alone[index] for index in range(len(paths))]
    weights = _share_shapes(np.array([unit.weights for unit in units]), shapes)
    units = [unit._replace(weights=row) for unit, row in zip(units, weights, strict=True)]
    return GroupPosterior(
        span_hours, list(zip(schedules, regressions, strict=True)), _share_amplitudes(units)
    )


def _schedules(paths: Sequence[DamagePath], span_hours: float, shapes: Catalogue) -> list[Schedule]:
    found: dict[int, list[tuple[Array, list[int], list[Array]]]] = {}
    for index, path in enumerate(paths):
        times, damage = thinned(path.hours / span_hours, path.damage)
        alike = found.setdefault(times.size, [])
        # Only the latest few are tried, so that time stays linear in units.
        match = next((s for s in alike[-8:] if np.abs(s[0] - times).max() < _SAME_TIME), None)
        if match is None:
            alike.append(match := (times, [], []))
        match[1].append(index)
        match[2].append(damage)
    return [
        Schedule(members, times, np.array(rows), shapes.at(times).astype(float))
        for alike in found.values()
        for times, members, rows in alike
    ]


def _term_size(damage: Array) -> float:
    """The prior's scale for an amplitude or a side effect, which stops them cancelling out."""
    return 3 * float(np.abs(damage).max()) + _NOISE_FLOOR


def _normalised(log_weights: Array) -> tuple[Array, Array]:
    """Rows that add up to 1, and the logarithms of their sums."""
    peak = log_weights.max(axis=-1, keepdims=True)
    weights = np.exp(np.maximum(log_weights - peak, -40))
    total = weights.sum(axis=-1, keepdims=True)
    return weights / total, (peak + np.log(total))[..., 0]


def _choose_background(schedule: Schedule, shapes: Catalogue) -> tuple[Background, float]:
    """The background with the most evidence on a few typical units, and their reading variance."""
    order = np.argsort(schedule.damage[:, -1], kind="stable")
    count = min(_UNITS_SAMPLED, order.size)
    damage = schedule.damage[order[((np.arange(count) + 0.5) * order.size / count).astype(int)]]
    curves, log_prior, size = schedule.shapes, np.log(shapes.prior), _term_size(damage)

    def judge(background: Background) -> tuple[float, float, Background]:
        regression = Regression.of(schedule.times, background)
        fits = regression.fit(curves, damage, _NOISE_FLOOR**2)
        freedom = max(regression.freedom, 1)
        variance = fits.residual / freedom + _NOISE_FLOOR**2
        log_variance = np.log(variance)
        occam = np.log(fits.information + variance / size**2)
        weights, evidence = _normalised(log_prior - (occam + freedom * log_variance) / 2)
        side_effects = len(regression.term_weights) - 1
        evidence = (
            evidence + regression.log_volume - side_effects * np.log(size / _SIDE_EFFECT_ODDS)
        )
        if background.rise_time:
            rest = damage - (weights * fits.amplitude) @ curves.T
            if np.median(rest @ regression.term_weights[1]) > 0:
                evidence -= np.inf  # towards the limit it is wear, which the shape must carry
        typical = np.exp((weights * log_variance).sum(axis=1))
        return float(evidence.sum()), float(np.median(typical)), background

    def best(*judged: tuple[float, float, Background]) -> tuple[float, float, Background]:
        return max(judged, key=lambda one: one[0])

    chosen = best(*(judge(Background(wander)) for wander in _WANDERS))
    if schedule.times.size >= _FEWEST_FOR_SIDE_EFFECTS:
        plain = chosen[2]
        chosen = best(chosen, *(judge(plain._replace(rise_time=time)) for time in _RISE_TIMES))
        chosen = best(chosen, judge(chosen[2]._replace(drift=True)))
        if chosen[2] != plain:
            calmer = (chosen[2]._replace(wander=w) for w in _WANDERS if w < plain.wander)
            chosen = best(chosen, *map(judge, calmer))
    return chosen[2], chosen[1]


def _fit_alone(
    schedule: Schedule,
    regression: Regression,
    shapes: Catalogue,
    pooled_variance: float,
    ridge: float,
) -> list[UnitPosterior]:
    """Its `weights` are the likelihood of each shape, without the prior."""
    fits = regression.fit(schedule.shapes, schedule.damage, ridge)
    freedom = regression.freedom + _POOLED_FREEDOM
    variance = (fits.residual + _POOLED_FREEDOM * pooled_variance) / freedom
    noise_sd = np.sqrt(variance)
    amplitude_sd = noise_sd / np.sqrt(fits.information)
    misfit = regression.background.wander > schedule.times.size
    worth = min(freedom, _SMOOTH_MISFIT_FREEDOM) if misfit else freedom
    weights = _normalised(-(np.log(fits.information) + worth * np.log(variance)) / 2)[0]

    # What gathers speed is wear: it heads for the limit, and seldom for many times the limit.
    harmful = 0.5 + 0.49 * np.tanh(0.85 * fits.amplitude / amplitude_sd)
    weights *= np.where(shapes.gathers_speed, 2 * harmful, 1)
    reach = (np.abs(fits.amplitude) + amplitude_sd) * shapes.growth
    plausible = _PLAUSIBLE_DAMAGE * np.maximum(1, np.abs(schedule.damage[:, -1:])).astype(
        np.float32
    )
    weights /= 1 + reach / plausible
    return [
        UnitPosterior(*rows, freedom)
        for rows in zip(weights, fits.amplitude, amplitude_sd, noise_sd, strict=True)
    ]


def _share_shapes(likelihood: Array, shapes: Catalogue) -> Array:
    """The lot has a shape, and each unit one near it or, rarely, any other."""
    given_lot = np.hstack([likelihood[:, part] @ kin.T for part, kin in shapes.kinship])
    stray = (likelihood @ shapes.prior)[:, None]
    votes = np.log((1 - _STRAY_CHANCE) * given_lot + _STRAY_CHANCE * stray)
    # Units that share a misfit are not independent witnesses: n of them count as √n.
    others = (votes.sum(axis=0) - votes) / max(len(votes) - 1, 1) ** 0.5
    lot = _normalised(np.log(shapes.prior) + others)[0]
    expected = np.hstack([lot[:, part] @ kin for part, kin in shapes.kinship])
    weights = likelihood * ((1 - _STRAY_CHANCE) * expected + _STRAY_CHANCE * shapes.prior)
    shared: Array = weights / weights.sum(axis=1, keepdims=True)
    return shared


def _share_amplitudes(units: list[UnitPosterior]) -> list[UnitPosterior]:
    """Draws a poorly known amplitude towards the group's."""
    if len(units) < 4:
        return units
    means = np.array([unit.weights @ unit.amplitude for unit in units], dtype=float)
    doubts = np.array([unit.weights @ unit.amplitude_sd for unit in units]) ** 2
    trust = 1 / (doubts + np.median(doubts) + np.var(means))
    centre = float(np.average(means, weights=trust))
    # The scatter keeps the noise in it, so that this errs towards too little shrinkage.
    scatter = np.average((means - centre) ** 2, weights=trust) + np.median(doubts) / len(units)
    shrunk = []
    for unit, mean in zip(units, means, strict=True):
        spread = float(max(scatter * (1 + 3 / len(units)), (mean - centre) ** 2))
        kept = spread / (spread + unit.amplitude_sd**2)
        shrunk.append(
            unit._replace(
                amplitude=centre + kept * (unit.amplitude - centre),
                amplitude_sd=unit.amplitude_sd * np.sqrt(kept),
            )
        )
    return shrunk
