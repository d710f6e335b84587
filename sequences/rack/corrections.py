"""Open/short correction of one channel, applied in software so that it works on every meter."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

from drivers.roles import Impedance


@dataclass(frozen=True)
class Correction:
    frequency_hz: float
    open_siemens: complex
    short_ohm: complex
    time_utc: float

    def apply(self, raw: Impedance) -> Impedance:
        if raw.ohm is None:
            return raw
        # Strays are a capacitance and an inductance, so their parts grow with frequency.
        scale = raw.frequency_hz / self.frequency_hz
        short_ohm = complex(self.short_ohm.real, self.short_ohm.imag * scale)
        open_siemens = complex(self.open_siemens.real, self.open_siemens.imag * scale)
        behind_leads = raw.ohm - short_ohm
        return replace(raw, ohm=behind_leads / (1 - behind_leads * open_siemens))


def nearest(corrections: Iterable[Correction], frequency_hz: float) -> Correction | None:
    return min(
        corrections, key=lambda c: abs(math.log(c.frequency_hz / frequency_hz)), default=None
    )
