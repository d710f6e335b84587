"""Maximum likelihood for ln η = b0 + Σ coefficient × transform(stress)."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from bench.life.cells import choose_terms, group_stresses
from bench.life.data import LifeData
from bench.life.distributions import Distribution, distribution_named
from bench.life.errors import CannotFit, LifeError, require_positive
from bench.life.extrapolated import reconciled
from bench.life.likelihood import Likelihood, Point
from bench.life.newton import maximise, null_space
from bench.life.results import Flags, Floats
from bench.life.stress import AXIS_NAMES, LAWS, Stress, covariates, covariates_at

_FLAT = 1e-8  # information below this means that the maximum lies at infinity


@dataclass(frozen=True, eq=False)
class LifeFit:
    """A fitted model. `bench.life.bounds.Bounds` puts bounds on anything that follows from it."""

    data: LifeData
    distribution: Distribution
    terms: tuple[str, ...]
    fixed: Mapping[str, float]
    cells: Floats
    centre: Floats
    scale: Floats
    design: Floats
    likelihood: Likelihood
    top: Point
    free: Floats  # the directions of θ that the fixed parameters leave
    flat: Floats  # those in which the likelihood rises for ever
    curved: Floats  # the others
    covariance: Floats  # of θ, within the curved directions

    @property
    def log_likelihood(self) -> float:
        return self.top.value

    @property
    def shape(self) -> float:
        """β for the Weibull, σ for the lognormal."""
        return float(self.top.theta[0] ** self.distribution.shape_power)

    @property
    def shape_is_free(self) -> bool:
        return self.distribution.shape_name not in self.fixed

    @property
    def free_coefficients(self) -> int:
        return int(self.free.shape[1]) - self.shape_is_free

    @property
    def parameters(self) -> dict[str, float | None]:
        """The shape, `b0` and each term's coefficient; None where there is no finite estimate."""
        found: dict[str, float | None] = {self.distribution.shape_name: self.shape}
        for name in ("b0", *self.terms):
            row = self.coefficient_row(name)
            found[name] = self.per_alpha(row) if self.determines(row) else None
        return found | dict(self.fixed)

    def per_alpha(self, row: Floats) -> float:
        return float(row @ self.top.theta / self.top.theta[0])

    def determines(self, row: Floats) -> bool:
        return bool((np.abs(row @ self.flat) <= 1e-4 * np.abs(row[1:]).max()).all())

    def coefficient_row(self, name: str) -> Floats:
        """The vector whose product with θ is α × that coefficient."""
        return _coefficient_row(name, self.terms, self.centre, self.scale, self.likelihood)

    def life_row(self, stress: Stress) -> Floats:
        """The vector whose product with θ is α × ln η at that stress."""
        x = (covariates_at(self.terms, stress) - self.centre) / self.scale
        return np.concatenate([[self.likelihood.log_time_unit, 1.0], x])

    def refitted(self, data: LifeData, distribution: str | None = None) -> "LifeFit":
        name = distribution or self.distribution.name
        return fit_life(data, name, terms=self.terms, fixed=self.fixed)


def fit_life(
    data: LifeData,
    distribution: str = "weibull",
    *,
    terms: Iterable[str] | None = None,
    fixed: Mapping[str, float] | None = None,
) -> LifeFit:
    """Fit one shape and the stress terms; by default, a term for each stress that varies.

    `fixed` holds any of `beta` (or `sigma`), `b0` and the terms' coefficients at a known value.
    """
    family = distribution_named(distribution)
    fixed = _checked_fixed(family, fixed or {})
    shape_is_free = family.shape_name not in fixed
    if shape_is_free and not data.failed.any():
        raise CannotFit(
            f"no unit has failed, so there is no life to estimate; fix {family.shape_name} for a "
            "lower bound, or extrapolate the units' degradation"
        )
    data = reconciled(data)
    seen = data.steps_seen
    cells = group_stresses(data.step_stresses[seen])[1]
    chosen = choose_terms(cells, terms, fixed.keys() & LAWS.keys())
    x = covariates(chosen, data.step_stresses)
    ageing = np.isfinite(x).all(axis=2) & seen
    _refuse_ageless(data, chosen, x, ageing)
    centre, scale = x[ageing].mean(axis=0), x[ageing].std(axis=0)
    scale[scale < 1e-9] = 1.0
    design = np.concatenate([np.ones((*x.shape[:2], 1)), (x - centre) / scale], axis=2)
    likelihood = Likelihood(family, data, design)

    alpha_row = np.eye(len(chosen) + 2)[:1]
    held = np.empty((0, alpha_row.size))
    for name in sorted(fixed.keys() - {family.shape_name}):
        row = _coefficient_row(name, chosen, centre, scale, likelihood) - fixed[name] * alpha_row
        held = np.vstack([held, row])
    alpha = None if shape_is_free else fixed[family.shape_name] ** family.shape_power
    free = null_space(held if shape_is_free else np.vstack([held, alpha_row]))
    start = starting_point(likelihood, data, held, alpha)
    top, reached = maximise(likelihood, start, free)

    curvatures, axes = np.linalg.eigh(free.T @ np.nan_to_num(top.information) @ free)
    axes, curved = free @ axes, curvatures > _FLAT
    if not reached or (np.abs(axes[0, ~curved]) > 1e-4).any():
        raise CannotFit(_why_no_maximum(data, family, shape_is_free))
    return LifeFit(
        data=data,
        distribution=family,
        terms=chosen,
        fixed=fixed,
        cells=cells,
        centre=centre,
        scale=scale,
        design=design,
        likelihood=likelihood,
        top=top,
        free=free,
        flat=axes[:, ~curved],
        curved=axes[:, curved],
        covariance=(axes[:, curved] / curvatures[curved]) @ axes[:, curved].T,
    )


def starting_point(
    likelihood: Likelihood, data: LifeData, held: Floats, alpha: float | None
) -> Point:
    """Least squares on all the times, within the constraints `held`·θ = 0."""
    alpha_row = np.eye(held.shape[1])[:1]
    rows = np.vstack([alpha_row, held])
    theta = np.linalg.lstsq(rows, np.eye(len(rows))[0])[0] if len(held) else alpha_row[0]
    exposure = likelihood.exposure(np.arange(len(data.hours)))
    directions = null_space(rows)
    if data.stepped:
        # Least squares would explain every time by its steps; fit only the level.
        directions = directions @ directions[1:2].T
    age = exposure.age(theta)
    theta = theta - directions @ np.linalg.lstsq(age.gradient @ directions, age.value)[0]
    z = exposure.age(theta).value
    if alpha is None:
        return likelihood.at(theta / max(float(z.std()), float(z.max()) / 3, 0.05))
    theta = theta * alpha
    if not held[:, 1].any():
        theta[1] += max(alpha * float(z.max()) - 3, 0.0)
    return likelihood.at(theta)


def _coefficient_row(
    name: str, terms: tuple[str, ...], centre: Floats, scale: Floats, likelihood: Likelihood
) -> Floats:
    if name == "b0":
        return np.concatenate([[likelihood.log_time_unit, 1.0], -centre / scale])
    if name not in terms:
        raise LifeError(f"the fit has no coefficient {name!r}; it has {', '.join(('b0', *terms))}")
    return np.concatenate([[0.0, 0.0], np.eye(len(terms))[terms.index(name)] / scale])


def _checked_fixed(family: Distribution, fixed: Mapping[str, float]) -> dict[str, float]:
    names = (family.shape_name, "b0", *LAWS)
    for name, value in fixed.items():
        if name not in names:
            raise LifeError(f"a {family.name} fit has no {name!r}; fix one of {', '.join(names)}")
        if not math.isfinite(value):
            raise LifeError(f"{name} is fixed at {value}; give a finite number")
        if name == family.shape_name:
            require_positive(**{name: value})
    return {name: float(value) for name, value in fixed.items()}


def _refuse_ageless(data: LifeData, terms: tuple[str, ...], x: Floats, ageing: Flags) -> None:
    rows = np.arange(len(x))
    last = data.steps_seen.sum(axis=1) - 1
    exact = data.failed & np.isnan(data.last_good_hours)
    wrong = ~ageing.any(axis=1) | (exact & ~ageing[rows, last])
    if wrong.any():
        row = int(wrong.argmax())
        term = terms[int(np.isinf(x[row, last[row]]).argmax())]
        name = AXIS_NAMES[LAWS[term].axis]
        other = ", or use the exponential law gamma_per_v" if term == "n" else ""
        raise CannotFit(
            f"{data.name(row)}: the {name} is zero, where a power law allows no ageing; "
            f"leave out such controls{other}"
        )


def _why_no_maximum(data: LifeData, family: Distribution, shape_is_free: bool) -> str:
    if not shape_is_free:
        return "the fixed values make these times all but impossible; check them and their units"
    if np.isnan(data.last_good_hours).all():
        cause = "the likelihood is unbounded: the model can pass exactly through every failure"
    else:
        cause = "the likelihood has no maximum: the inspections are too few or too far apart"
    return (
        f"{cause}, so the data do not show the scatter of life; fix {family.shape_name} at a "
        "value known from similar parts, or wait for more failures"
    )
