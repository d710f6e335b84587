"""What an operator is told to do, with the figures of IEC 60384-14 that are known.

The standard itself was not at hand. The rule for passing the impulse test is the one that EMC
Partner quotes from it, and that ATEC gives for UL 1414. Every voltage is unconfirmed.
"""

import math

from sequences.campaign.model import Part
from sequences.campaign.quantities import format_quantity
from sequences.campaign.steps import OperatorStep

_PEAKS_V = {
    "impulse": {"X1": 4000.0, "X2": 2500.0, "Y1": 8000.0, "Y2": 5000.0, "Y4": 2500.0},
    "flammability": {"X1": 4000.0, "X2": 2500.0, "Y2": 5000.0, "Y4": 2500.0},
}
IMPULSE_RULE = (
    "A unit passes as soon as three impulses in a row show no self-healing and no flashover. "
    "After all 24, it passes if any three showed none."
)


def peak_v(task: str | None, part: Part) -> float | None:
    """None for a task without pulses, for the classes X3 and Y3, and where no figure is known."""
    volts = _PEAKS_V.get(task or "", {}).get(part.safety_class or "")
    microfarads = part.capacitance_f * 1e6
    if volts and task == "impulse" and part.safety_class in ("X1", "X2") and microfarads > 1:
        return volts / math.sqrt(microfarads)
    return volts


def instructions(step: OperatorStep, part: Part) -> str:
    peak = format_quantity(volts, "V", 3) if (volts := peak_v(step.task, part)) else None
    match step.task:
        case "impulse":
            text = (
                f"Apply up to 24 impulses of {peak} peak, of one polarity and at least 10 s apart. "
                f"Watch each on an oscilloscope. {IMPULSE_RULE} "
                "The peak voltage is unconfirmed: compare it with IEC 60384-14."
            )
        case "flammability":
            text = (
                f"Wrap it in cheesecloth. At {part.rated_voltage}, apply 20 pulses"
                f"{f' of {peak}' if peak else ''}, 5 s apart. Then keep {part.rated_voltage} on "
                "for 2 min. It passes if the cloth does not burn with a flame. "
            )
            if not peak:
                text += "Take the pulse voltage for this part's class from the standard. "
            text += "These figures are unconfirmed: compare them with IEC 60384-14."
        case "irradiate":
            dose_gy = step.dose_gy or 0
            text = f"Irradiate every unit by a further {dose_gy:g} Gy ({dose_gy / 1e4:g} Mrad)."
        case "weigh":
            text = "Weigh it."
        case None:
            return step.text
    return f"{text} {step.text} Then discharge and put back what you took out.".replace("  ", " ")
