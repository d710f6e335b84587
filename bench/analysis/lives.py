"""A group's life: fitted across its cells, or shown by a test that no unit failed."""

from dataclasses import asdict

from bench.analysis.exposure import Design, Span, measured_spans
from bench.analysis.moment import Result, View, attempt, too_early
from bench.analysis.times import UnitTime, unit_times
from bench.life.analysis import analyse_life
from bench.life.data import Step, life_data
from bench.life.demonstration import reliability_shown
from bench.life.stress import LAWS
from bench.store import tables

_NOTABLE_GAP_SHARE = 0.01


def fit_life(view: View, group: str, design: Design) -> Result | None:
    """None for a test at one stress until its end, unless the file asks for a life."""
    life, cells = view.campaign.life, view.cells_of(group)
    asked = design.accelerated or (life.use is not None and not shows_life(design))
    if not (asked or view.is_last):
        return None
    spans = {cell: measured_spans(view, cell) for cell in cells}
    # A path across several steps says nothing of how it goes on.
    times = [
        time
        for cell in cells
        for time in unit_times(view, cell, group, extrapolate=asked and len(spans[cell]) == 1)
        if spans[cell]
    ]
    if not asked and not any(time.was_seen_to_fail for time in times):
        return None
    result = attempt(lambda: _fitted(view, design, times, spans))
    waiting = [c for c in cells if all(t.kind == "survived" for t in times if t.cell == c)]
    if result["too_early"] and waiting:
        where = f" in {_listed(waiting)}" if len(waiting) < len(cells) else ""
        return too_early(f"no unit{where} has failed, or worn enough to tell when it will")
    if not result["too_early"]:
        unobserved = {cell: _unobserved_hours(view, cell) for cell in cells}
        result["unobserved_hours"] = {cell: sum(hours) for cell, hours in unobserved.items()}
        result["warnings"] += [*design.warnings, *_gap_warnings(unobserved, times)]
    return result


def shows_life(design: Design) -> bool:
    """Whether given laws alone carry the test's hours over to use."""
    return design.use is not None and 0 < len(design.known.terms) == len(design.terms)


def life_shown(view: View, group: str, design: Design) -> Result | None:
    """LIFASA's reasoning: the hours passed, times the acceleration."""
    use, cell = design.use, view.moment.cell
    times = unit_times(view, cell, group, extrapolate=False)
    if use is None or not shows_life(design) or not times:
        return None
    if failed := sum(time.was_seen_to_fail for time in times):
        return too_early(f"{failed} of {len(times)} units failed, so the test shows no life")
    hours = max(time.hours for time in times)
    units, confidence = sum(time.hours == hours for time in times), view.campaign.life.confidence
    spans = [span for span in measured_spans(view, cell) if span.from_hours < hours]
    stresses = [design.comparable(span.stress) for span in spans]

    def shown() -> Result:
        rates = (design.known.ageing_rates(s.as_array()[None], use)[0] for s in stresses)
        lengths = (min(span.until_hours, hours) - span.from_hours for span in spans)
        return {
            "use": use.to_dict(),
            "units": units,
            "test_hours": hours,
            "life_hours": float(sum(r * h for r, h in zip(rates, lengths, strict=True))),
            "reliability": reliability_shown(units, confidence),
            "confidence": confidence,
            "warnings": [
                "The laws are taken as given: this test does not check them.",
                *design.warnings,
                *(w for w in design.known.warnings(*stresses, use) if "is ignored" not in w),
            ],
        }

    return attempt(shown)


def _fitted(
    view: View, design: Design, times: list[UnitTime], spans: dict[str, list[Span]]
) -> Result:
    life = view.campaign.life
    histories = {
        cell: [Step(s.until_hours - s.from_hours, design.comparable(s.stress)) for s in steps]
        for cell, steps in spans.items()
    }
    data = life_data(
        [time.hours for time in times],
        [time.kind != "survived" for time in times],
        last_good_hours=[
            t.hours if t.last_good_hours is None else t.last_good_hours for t in times
        ],
        histories=[histories[time.cell] for time in times],
        extrapolated=[time.kind == "extrapolated" for time in times],
        log_sd=[time.log_sd for time in times],
        shared_log_sd=[time.shared_log_sd for time in times],
        names=[f"unit {time.unit}" for time in times],
    )
    shape = {name: value for name, value in life.fixed.items() if name not in LAWS}
    analysis = analyse_life(
        data,
        design.use,
        distribution=life.distribution,
        terms=design.terms,
        fixed={**design.known.coefficients, **shape},
        confidence=life.confidence,
        curves=True,
    )
    return analysis.to_dict() | {"times": [asdict(time) for time in times]}


def _unobserved_hours(view: View, cell: str) -> tuple[float, float]:
    """Those that were not counted as stress, and those that were."""
    gaps = view.rows(tables.gaps, cell)
    return sum(g.hours for g in gaps if not g.counted), sum(g.hours for g in gaps if g.counted)


def _gap_warnings(unobserved: dict[str, tuple[float, float]], times: list[UnitTime]) -> list[str]:
    warnings = []
    for cell, (uncounted, counted) in unobserved.items():
        shortest = min((time.hours for time in times if time.cell == cell), default=0.0)
        if uncounted > _NOTABLE_GAP_SHARE * shortest > 0:
            warnings.append(
                f"Cell {cell} was unobserved for {uncounted:.3g} h that do not count as stress. "
                "If the stress was on, its lives are that much longer than shown."
            )
        if counted > _NOTABLE_GAP_SHARE * shortest > 0:
            warnings.append(
                f"Cell {cell} was unobserved for {counted:.3g} h that count as stress. "
                "If the stress was off, its lives are that much shorter than shown."
            )
    return warnings


def _listed(cells: list[str]) -> str:
    return f"cell{'s' * (len(cells) > 1)} {', '.join(cells)}"
