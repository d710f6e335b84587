"""Failure and survival times, checked once so that the fitters can trust them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from bench.life.errors import CannotFit
from bench.life.results import Flags, Floats, Indices
from bench.life.stress import AXIS_NAMES, Stress, first_impossible


@dataclass(frozen=True)
class Step:
    """Hours spent at one stress. A unit's last step runs on for as long as needed."""

    hours: float
    stress: Stress


@dataclass(frozen=True, eq=False)
class LifeData:
    """One row for each unit, or for `count` alike. Build it with `life_data`."""

    hours: Floats
    failed: Flags
    count: Floats
    last_good_hours: Floats  # NaN unless the failure was found at an inspection
    extrapolated: Flags
    log_sd: Floats
    shared_log_sd: Floats
    step_starts_hours: Floats  # row × step; infinity pads a short history
    step_stresses: Floats  # row × step × axis
    names: Sequence[str] | None

    @property
    def stepped(self) -> bool:
        return len(self.step_starts_hours.T) > 1

    @property
    def failures(self) -> float:
        return float(self.count[self.failed].sum())

    @property
    def steps_seen(self) -> Flags:
        return self.step_starts_hours < self.hours[:, None]

    def name(self, row: int) -> str:
        return f"row {row + 1}" if self.names is None else self.names[row]

    def rows(self, chosen: Flags | Indices) -> "LifeData":
        arrays = {key: value[chosen] for key, value in vars(self).items() if key != "names"}
        return replace(self, **arrays, names=None)


def life_data(
    hours: ArrayLike,
    failed: ArrayLike = True,
    *,
    count: ArrayLike = 1,
    last_good_hours: ArrayLike | None = None,
    temperature_c: ArrayLike | None = None,
    voltage_v: ArrayLike | None = None,
    humidity_pct: ArrayLike | None = None,
    histories: Sequence[Sequence[Step]] | None = None,
    extrapolated: ArrayLike | None = None,
    log_sd: ArrayLike = 0.0,
    shared_log_sd: ArrayLike = 0.0,
    names: Sequence[str] | None = None,
) -> LifeData:
    """Check the columns of a life test. A single value stands for a whole column.

    `histories` replaces the three stress columns when the stress changed during the test.
    For a time extrapolated from a degradation path, `log_sd` is the standard deviation of that
    unit's own error in ln(hours), and `shared_log_sd` that of the error common to its cell.
    Unless `extrapolated` says otherwise, a time with such an error is marked as extrapolated.
    `names` say how messages refer to the rows.
    """
    times = np.array(hours, dtype=float, ndmin=1)
    if times.ndim != 1 or not times.size:
        raise CannotFit("there are no times to fit; give one for each unit")
    size = len(times)
    if names is not None and len(names) != size:
        raise CannotFit(f"there are {len(names)} names for {size} rows; give one for each")
    if histories is None:
        given = (temperature_c, voltage_v, humidity_pct)
        starts, stresses = np.zeros((size, 1)), stress_columns(given, size)[:, None]
    elif any(values is not None for values in (temperature_c, voltage_v, humidity_pct)):
        raise CannotFit("both histories and stress columns are given; keep one of the two")
    else:
        starts, stresses = _steps(histories, size)
    own, shared = column(log_sd, size, "log_sd"), column(shared_log_sd, size, "shared_log_sd")
    last_good = column(last_good_hours, size, "last_good_hours")
    data = LifeData(
        hours=times,
        failed=_flags(failed, size, "failed"),
        count=column(count, size, "count"),
        last_good_hours=np.where(last_good == times, np.nan, last_good),
        extrapolated=_flags(
            own + shared > 0 if extrapolated is None else extrapolated, size, "extrapolated"
        ),
        log_sd=own,
        shared_log_sd=shared,
        step_starts_hours=starts,
        step_stresses=stresses,
        names=names,
    )
    _check(data)
    return data


def column(values: ArrayLike | None, size: int, name: str) -> Floats:
    array = np.array(values, dtype=float)
    if array.ndim == 0:
        return np.full(size, array)
    if array.shape != (size,):
        raise CannotFit(f"{name} has {array.size} values for {size} rows; give one for each")
    return array


def stress_columns(columns: Sequence[ArrayLike | None], size: int) -> Floats:
    return np.column_stack(
        [column(values, size, name) for values, name in zip(columns, AXIS_NAMES, strict=True)]
    )


def _flags(values: ArrayLike, size: int, name: str) -> Flags:
    numbers = column(values, size, name)
    if ((numbers != 0) & (numbers != 1)).any():
        raise CannotFit(f"{name} holds something other than true and false; give one for each row")
    return numbers.astype(bool)


def _steps(histories: Sequence[Sequence[Step]], size: int) -> tuple[Floats, Floats]:
    if len(histories) != size or not all(histories):
        raise CannotFit(f"each of the {size} rows needs a history of at least one step")
    longest = max(len(history) for history in histories)
    starts, stresses = np.full((size, longest), np.inf), np.empty((size, longest, 3))
    for row, history in enumerate(histories):
        lengths = np.array([step.hours for step in history], dtype=float)
        if not (lengths >= 0).all():
            raise CannotFit(f"history {row + 1} has a step of negative or unknown length; mend it")
        starts[row, : len(history)] = np.concatenate([[0.0], np.cumsum(lengths[:-1])])
        stresses[row] = history[-1].stress.as_array()
        stresses[row, : len(history)] = [step.stress.as_array() for step in history]
    return starts, stresses


def _check(data: LifeData) -> None:
    inspected = ~np.isnan(data.last_good_hours)
    spread = np.minimum(data.log_sd, data.shared_log_sd)
    faults = [
        (~np.isfinite(data.hours), "the time is missing or infinite; give the hours"),
        (
            data.hours <= 0,
            "the time is zero or less, which no life distribution allows. For a unit found dead "
            "at the first inspection, give that inspection's hours and last_good_hours = 0; "
            "leave out a unit that never went on test",
        ),
        (
            ~(np.isfinite(data.count) & (data.count >= 1)) | (np.floor(data.count) != data.count),
            "the count is not a whole number of units; give 1 or more",
        ),
        (
            (data.last_good_hours < 0) | (data.last_good_hours > data.hours),
            "last_good_hours must lie between 0 and the hours at which the failure was found",
        ),
        (inspected & ~data.failed, "a survivor has last_good_hours; clear it or mark it failed"),
        (
            (spread < 0) | ~(data.log_sd + data.shared_log_sd < 20),
            "the uncertainty of the time is negative or boundless; enter the unit as a survivor",
        ),
        (
            (data.extrapolated | (data.log_sd + data.shared_log_sd > 0))
            & (inspected | ~data.failed),
            "an extrapolated time must be a failure without last_good_hours",
        ),
    ]
    for wrong, message in faults:
        if wrong.any():
            raise CannotFit(f"{data.name(int(wrong.argmax()))}: {message}")
    check_stresses(data.step_stresses, data.names)


def check_stresses(stresses: Floats, names: Sequence[str] | None = None) -> None:
    """Refuse an impossible stress, or one that only some rows give (row × step × axis)."""
    flat = stresses.reshape(-1, 3)
    found = first_impossible(flat)
    missing = np.isnan(flat)
    for axis, name in enumerate(AXIS_NAMES):
        if missing[:, axis].any() and not missing[:, axis].all():
            found = int(missing[:, axis].argmax()), f"the {name} is missing; other rows give it"
    if found:
        row = found[0] // stresses.shape[1]
        raise CannotFit(f"{f'row {row + 1}' if names is None else names[row]}: {found[1]}")
