"""Work that a person does with equipment that the bench does not drive."""

import math
from collections.abc import Mapping
from typing import Any

from drivers.roles import OK, Field, Question
from sequences.actions.climate import reach
from sequences.actions.readout import begin_readout, comparison_of
from sequences.actions.rig import Rig
from sequences.campaign.model import Part, Unit
from sequences.campaign.quantities import format_quantity
from sequences.campaign.steps import OperatorStep, Result
from sequences.journal.facts import Reading
from sequences.plan.actions import OPERATOR_BASIS, Task
from sequences.waiting import Waits, attended

_IMPULSE_PEAK_V = {"X1": 4000.0, "X2": 2500.0, "Y1": 8000.0, "Y2": 5000.0, "Y4": 2500.0}
_PASSED = Result(quantity="passed", unit="1 = yes, 0 = no", min=0, max=1)
_RESULTS = {
    "impulse": _PASSED,
    "flammability": _PASSED,
    "weigh": Result(quantity="mass_g", unit="g", min=1e-4, max=1e5),
}


def impulse_peak_v(part: Part) -> float | None:
    """By IEC 60384-14. Classes X3 and Y3 have no impulse test."""
    peak_v = _IMPULSE_PEAK_V.get(part.safety_class or "")
    microfarads = part.capacitance_f * 1e6
    if peak_v and part.safety_class in ("X1", "X2") and microfarads > 1:
        return peak_v / math.sqrt(microfarads)
    return peak_v


def instructions(step: OperatorStep, part: Part) -> str:
    match step.task:
        case "impulse":
            peak = format_quantity(impulse_peak_v(part) or 0, "V", 3)
            text = f"Apply 3 impulses of {peak} peak. It passes if it does not break down for good."
        case "flammability":
            text = (
                f"Wrap it in cheesecloth. At {part.rated_voltage}, apply 20 pulses of 2.5 kV, 5 s "
                "apart, then 2 min more at that voltage. It passes if the cloth does not burn."
            )
        case "irradiate":
            dose_gy = step.dose_gy or 0
            text = f"Irradiate every unit by a further {dose_gy:g} Gy ({dose_gy / 1e4:g} Mrad)."
        case "weigh":
            text = "Weigh it."
        case None:
            return step.text
    return f"{text} {step.text} Then discharge and put back what you took out.".replace("  ", " ")


def run_task(rig: Rig, task: Task) -> Waits[None]:
    yield from reach(rig, task.air)
    step = task.step
    details = {"campaign": rig.campaign.name, "rack": rig.rack.name, "dose_gy": step.dose_gy}
    action = step.task or "note"
    result = step.record or _RESULTS.get(action)
    if result is None:
        text = instructions(step, rig.units[0].part)
        yield from attended(rig.operator.ask, Question(rig.name, action, text, details))
        rig.record.event("operator", "info", f"done: {text}")
        return
    begun = begin_readout(rig, OPERATOR_BASIS, task.dose_gy)
    for unit in rig.active_units:
        if (unit.name, action) not in rig.progress.measured:
            yield from _ask_for(rig, unit, step, result, details)
        assessed = rig.progress.assessments.get(unit.name)
        if result is _PASSED and not (assessed and assessed.readout == begun.readout):
            rig.record.commit(*comparison_of(rig, unit))


def _ask_for(
    rig: Rig, unit: Unit, step: OperatorStep, result: Result, details: Mapping[str, Any]
) -> Waits[None]:
    action, begun = step.task or "note", rig.progress.latest_readout
    label = result.quantity.removesuffix(f"_{result.unit.lower()}").replace("_", " ")
    field = Field("value", label, result.unit, result.min, result.max)
    peak_v = impulse_peak_v(unit.part) if action == "impulse" else None
    about = {**details, "unit": unit.name, "position": unit.position, "peak_v": peak_v}
    text = f"Unit {unit.name}: {instructions(step, unit.part)}"
    answer = yield from attended(
        rig.operator.ask, Question(rig.name, action, text, about, (field,))
    )
    reading = Reading(
        unit.name,
        begun.readout,
        action,
        begun.stress_hours,
        f"{action}_passed" if result is _PASSED else result.quantity,
        answer[field.name],
        OK,
        "operator",
        "",
        voltage_v=peak_v,
        note="typed in",
    )
    rig.record.commit(reading)
