"""Which stresses a test varied, and which terms it can therefore tell apart.

Measured stress is never the same twice, so values within a chamber's or a supply's tolerance
count as one level here. The likelihood still uses each value as it was measured.
"""

import itertools
from collections.abc import Iterable

import numpy as np

from bench.life.data import LifeData
from bench.life.errors import CannotFit
from bench.life.results import Floats, Indices
from bench.life.stress import AXIS_NAMES, LAWS, VOLTAGE, Stress, checked_terms, covariates

_LEVEL_WIDTHS = (2.0, 0.02, 3.0)  # K, share of the voltage, %RH


def level_width(axis: int, value: float) -> float:
    return _LEVEL_WIDTHS[axis] * (value if axis == VOLTAGE else 1.0)


def group_stresses(stresses: Floats) -> tuple[Indices, Floats]:
    """Each row's cell, and each cell's stress, with every level at its mean."""
    levelled = stresses.copy()
    code = np.zeros(len(stresses), dtype=np.intp)
    for axis, values in enumerate(stresses.T):
        if np.isnan(values[0]):
            continue
        distinct = np.unique(values)
        floors, index = [], 0
        while index < len(distinct):
            floors.append(distinct[index])
            top = floors[-1] + level_width(axis, floors[-1])
            index = int(distinct.searchsorted(top, side="right"))
        level = np.searchsorted(floors, values, side="right") - 1
        levelled[:, axis] = (np.bincount(level, values) / np.bincount(level))[level]
        code = code * len(floors) + level
    _, first, cell = np.unique(code, return_index=True, return_inverse=True)
    return cell, levelled[first]


def unit_cells(data: LifeData) -> Indices:
    """Each row's cell. Under step stress, units that started alike make one cell."""
    return group_stresses(data.step_stresses[:, 0])[0]


def choose_terms(
    cells: Floats,
    terms: Iterable[str] | None,
    fixed: Iterable[str],
    defaults: tuple[str, str, str] = ("ea_ev", "n", "m"),
) -> tuple[str, ...]:
    """The terms asked for, or one for each stress that varies; refused if they cannot be told."""
    known = checked_terms(fixed)
    varies = np.ptp(cells, axis=0) > 0
    if terms is None:
        taken = {LAWS[term].axis for term in known}
        terms = [term for axis, term in enumerate(defaults) if varies[axis] and axis not in taken]
    chosen = checked_terms([*terms, *known])
    for term in chosen:
        axis = LAWS[term].axis
        name = AXIS_NAMES[axis]
        if np.isnan(cells[0, axis]):
            raise CannotFit(f"{term} needs each unit's {name}; add it, or leave the term out")
        if term not in known and not varies[axis]:
            raise CannotFit(
                f"{term} cannot be estimated, because every unit saw the same {name}; "
                f"add a cell at another {name}, or fix {term} at a known value"
            )
    _refuse_confounding(tuple(term for term in chosen if term not in known), cells)
    return chosen


def _rank(terms: tuple[str, ...], cells: Floats) -> int:
    x = covariates(terms, cells)
    x = x[np.isfinite(x).all(axis=1)]
    if len(x) < 2:
        return 0
    x = x - x.mean(axis=0)
    return int((np.linalg.svd(x / (np.abs(x).max(axis=0) + 1e-9), compute_uv=False) > 1e-6).sum())


def _refuse_confounding(free: tuple[str, ...], cells: Floats) -> None:
    if len(free) < 2 or (rank := _rank(free, cells)) == len(free):
        return
    tangled = [t for t in free if _rank(tuple(o for o in free if o != t), cells) == rank]
    # The harshest corner comes first, because it gives failures soonest.
    corners = itertools.product(*zip(cells.max(axis=0), cells.min(axis=0), strict=True))
    helpful = (c for c in corners if _rank(free, np.vstack([cells, c])) > rank)
    corner = next(helpful, None)
    cure = "another stress" if corner is None else Stress.from_array(np.array(corner))
    raise CannotFit(
        f"{' and '.join(AXIS_NAMES[LAWS[term].axis] for term in tangled)} change together, so "
        f"their effects cannot be separated; add a cell at {cure}, "
        f"or fix {' or '.join(tangled)} at a known value"
    )
