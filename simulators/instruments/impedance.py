"""The pairs of numbers in which an LCR meter shows an impedance."""

import cmath
import math

FUNCTIONS = "CPD|CPQ|CPG|CPRP|CSD|CSQ|CSRS|LPD|LPQ|LPG|LPRP|LSD|LSQ|LSRS|RX|ZTD|ZTR|GB|YTD|YTR"


def _over(top: float, bottom: float) -> float:
    return top / bottom if bottom else 9.9e37


def shown_as(function: str, ohm: complex, frequency_hz: float) -> tuple[float, float]:
    if function == "RX":
        return ohm.real, ohm.imag
    siemens, omega = 1 / ohm, math.tau * frequency_hz
    if function == "GB":
        return siemens.real, siemens.imag
    if function[0] in "ZY":
        size, angle = cmath.polar(ohm if function[0] == "Z" else siemens)
        return size, math.degrees(angle) if function[2] == "D" else angle
    first = {
        "CS": _over(-1, omega * ohm.imag),
        "CP": siemens.imag / omega,
        "LS": ohm.imag / omega,
        "LP": _over(-1, omega * siemens.imag),
    }[function[:2]]
    second = {
        "D": _over(ohm.real, abs(ohm.imag)),
        "Q": _over(abs(ohm.imag), ohm.real),
        "G": siemens.real,
        "RP": _over(1, siemens.real),
        "RS": ohm.real,
    }[function[2:]]
    return first, second


def zeroed(
    ohm: complex, frequency_hz: float, short: list[float] | None, open_: list[float] | None
) -> complex:
    """With the meter's own correction: a short's ohms and henries, an open's loss and farads."""
    omega = math.tau * frequency_hz
    if short:
        ohm -= complex(short[0], omega * short[1])
    siemens = 1 / (ohm or 1e-9)
    if open_:
        siemens -= omega * complex(*open_)
    return 1 / (siemens or 1e-18)


def residual(ohm: complex, frequency_hz: float, short: bool) -> list[float]:
    """What `zeroed` needs, from a reading of a short or an open."""
    omega = math.tau * frequency_hz
    if short:
        return [ohm.real, ohm.imag / omega]
    return [(1 / ohm).real / omega, (1 / ohm).imag / omega]
