"""Fits to the curves and breakdown voltages of one readout."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from sqlalchemy import Row

from bench.analysis.moment import Result, View, attempt
from bench.life.breakdown import fit_breakdown
from bench.life.dielectric import fit_absorption, fit_schottky
from bench.store import tables
from drivers.roles import OK

_QUANTITIES = ("depolarisation_a", "polarisation_a", "iv_current_a", "breakdown_v", "withstood_v")
_FEWEST_POINTS, _CORRECTIONS = 3, 3


def fit_dielectrics(view: View) -> Iterator[tuple[str, str, Result]]:
    """Kind, group and result."""
    column, confidence = tables.readings.c, view.campaign.life.confidence
    good = (column.status == OK, column.value.is_not(None))
    rows = view.this_readout(tables.readings, column.quantity.in_(_QUANTITIES), *good)
    if not rows:
        return
    key = view.campaign.measurement_of("capacitance_f")
    is_c = (column.quantity == "capacitance_f", column.measurement == key)
    farads = {row.unit: row.value for row in view.this_readout(tables.readings, *is_c, *good)}
    for group, units in view.groups():
        mine = [row for row in rows if row.unit in units]
        if ramps := [row for row in mine if row.measurement == "breakdown"]:
            yield "breakdown", group, attempt(partial(_breakdown, ramps, confidence))
        for kind, measurement in (("absorption", "absorption"), ("schottky", "iv")):
            fits = []
            for unit in units:
                if curve := [r for r in mine if (r.unit, r.measurement) == (unit, measurement)]:
                    fit = partial(_absorption, farads.get(unit)) if kind == "absorption" else _iv
                    fits.append({"unit": unit} | attempt(partial(fit, curve, confidence)))
            if fits:
                yield kind, group, {"too_early": False, "reason": None, "units": fits}


def _breakdown(ramps: list[Row[Any]], confidence: float) -> Result:
    live = [row for row in ramps if row.value]
    broke = [row.quantity == "breakdown_v" for row in live]
    result = fit_breakdown([row.value for row in live], broke, confidence=confidence).to_dict()
    result["warnings"] += [
        f"Unit {row.unit} held no voltage at all and is left out." for row in ramps if not row.value
    ]
    return result


def _absorption(capacitance_f: float | None, curve: list[Row[Any]], confidence: float) -> Result:
    """Depolarisation is free of conduction, so it is used where it is above the noise."""
    volts = curve[0].voltage_v
    charging = [row for row in curve if row.quantity == "polarisation_a"]
    points = [row for row in curve if row.quantity == "depolarisation_a" and row.value < 0]
    warnings = []
    if len(points) < _FEWEST_POINTS or not charging:
        warnings = ["It is fitted to the polarisation current, which includes conduction."]
        points = charging
    seconds, amperes = np.array([(row.elapsed_s, row.value) for row in points]).reshape(-1, 2).T
    fit = fit_absorption(seconds, amperes, volts, confidence)
    for _ in range(0 if warnings else _CORRECTIONS):
        # The charging ended before all was absorbed: I = I0·(t^−m − (t + T)^−m).
        ratio = seconds / (seconds + charging[-1].elapsed_s)
        whole = amperes / (1 - ratio ** max(fit.m.estimate or 1.0, 0.1))
        fit = fit_absorption(seconds, whole, volts, confidence)
    absorbed_f = fit.capacitance_f.estimate
    share_pct = 100 * absorbed_f / capacitance_f if absorbed_f and capacitance_f else None
    return fit.to_dict() | {"share_pct": share_pct, "warnings": [*fit.warnings, *warnings]}


def _iv(curve: list[Row[Any]], confidence: float) -> Result:
    volts, amperes = [row.voltage_v for row in curve], [row.value for row in curve]
    return fit_schottky(volts, amperes, confidence).to_dict()
