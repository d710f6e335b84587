"""Kinds of capacitor, and the laws by which each wears out."""

import math
import random
from dataclasses import dataclass, replace

from simulators.spec import PartSpec

_KELVIN_PER_EV = 11604.518


def heat_factor(ea_ev: float, temperature_c: float, reference_c: float) -> float:
    """How much faster a process runs at this temperature than at the reference."""
    gap = (temperature_c - reference_c) / ((temperature_c + 273.15) * (reference_c + 273.15))
    return math.exp(ea_ev * _KELVIN_PER_EV * gap)


@dataclass(frozen=True)
class Corrosion:
    """KEMET's law. Wear is in hours at 85 °C, 85 %RH and 240 VAC."""

    depth: float
    onset_hours: float
    steepness: float
    drift_per_hour: float
    ea_ev: float = 0.6
    humidity_exponent: float = 2.66
    per_volt: float = 0.011

    def rate(self, part: PartSpec, part_c: float, air_pct: float, volts: float, ac: bool) -> float:
        # An X2 part's DC rating is about twice its AC rating.
        field = math.exp(self.per_volt * (min(volts if ac else volts / 2, 1000.0) - 240.0))
        damp = math.pow(air_pct / 85.0, self.humidity_exponent)
        return damp * field * heat_factor(self.ea_ev, part_c, 85.0)

    def scatter(self, generator: random.Random) -> tuple[float, float]:
        """Factors on a part's time scale and on the depth of its loss."""
        slow, deep = (min(max(generator.gauss(), -2.5), 2.5) for _ in range(2))
        return math.exp(0.08 * slow), math.exp(0.1 * deep)

    def loss(self, wear_hours: float) -> float:
        corroded = -math.expm1(-math.pow(wear_hours / self.onset_hours, self.steepness))
        return self.depth * corroded + self.drift_per_hour * wear_hours


@dataclass(frozen=True)
class Clearing:
    """Linear loss by self-healing. Wear is in hours at the reference stress."""

    beta: float
    n: float
    ea_ev: float
    ttfc_hours: float
    """To -10 % at the reference stress, for the characteristic part."""
    reference_c: float
    reference_of_rated: float
    damp_rate: float = 0.0
    """Wear in an hour at 85 °C and 85 %RH with no bias, before the factor for a moist part."""

    def rate(self, part: PartSpec, part_c: float, air_pct: float, volts: float, ac: bool) -> float:
        field = math.pow(volts / (part.rated_voltage_v * self.reference_of_rated), self.n)
        damp = self.damp_rate * (air_pct / 85.0) ** 7 * heat_factor(0.6, part_c, 85.0)
        return field * heat_factor(self.ea_ev, part_c, self.reference_c) + damp

    def scatter(self, generator: random.Random) -> tuple[float, float]:
        return generator.weibullvariate(1.0, self.beta), 1.0

    def loss(self, wear_hours: float) -> float:
        return 0.1 * wear_hours / self.ttfc_hours


@dataclass(frozen=True)
class Kind:
    """The defaults are those of metallized polypropylene."""

    law: Corrosion | Clearing
    dielectric_df: float = 2e-4
    series_ohm: float = 0.03
    df_per_loss: float = 0.04
    ohm_at_total_loss: float = 1.0
    c_per_kelvin: float = -240e-6
    c_when_moist: float = 0.003
    """The gain of a dry part that is left in the room."""
    wear_when_moist: float = 0.0
    insulation_s: float = 5.5e4
    """Insulation resistance times capacitance, new and in the room."""
    leakage_ea_ev: float = 0.5
    leakage_per_loss: float = 12.0
    leakage_fall: float = 1.0
    schottky: float = 0.0
    """The slope of ln I against the root of V over rated; 0 is ohmic."""
    absorption_share: float = 5e-4
    absorption_exponent: float = 1.12
    breakdown_of_rated: float = 7.0
    """The Weibull scale, over the crest of the rated voltage."""
    breakdown_beta: float = 14.0
    unstable_share: float = 0.0
    runaway_share: float = 0.0
    loss_per_gray: float = 2e-7
    loss_per_pulse: float = 5e-7
    """At the crest of the rated voltage."""


def _nanolam(beta: float, n: float, ea_ev: float, loss_per_hour: float) -> Kind:
    return Kind(
        Clearing(beta, n, ea_ev, 0.1 / loss_per_hour, 125.0, 120 / 50, damp_rate=25.0),
        dielectric_df=0.006,
        series_ohm=0.027,
        df_per_loss=0.005,
        ohm_at_total_loss=3.0,
        c_per_kelvin=300e-6,
        c_when_moist=0.05,
        wear_when_moist=4.5,
        insulation_s=1e5,
        leakage_ea_ev=0.45,
        leakage_per_loss=0.0,
        leakage_fall=50.0,
        schottky=4.0,
        absorption_share=0.03,
        breakdown_of_rated=4.5,
        breakdown_beta=20.0,
        unstable_share=0.08,
    )


_LOT_73 = _nanolam(4.2, 7.5, 0.36, 1.4e-4)

KINDS: dict[str, Kind] = {
    "thb-grade": Kind(Corrosion(0.035, 500.0, 4.0, 5e-6)),
    "standard": Kind(Corrosion(0.4, 600.0, 2.0, 2e-5), df_per_loss=0.08),
    # Its loss is in proportion to KEMET's factor, as their fit assumes.
    "thb-steady": Kind(Corrosion(0.0, 500.0, 4.0, 4e-5)),
    "nasa-68": _nanolam(8.8, 2.6, 0.48, 2.2e-4),
    "nasa-73": _LOT_73,
    "nasa-76": _nanolam(6.4, 6.3, 0.18, 1.0e-4),
    "nasa-unscreened": replace(_LOT_73, runaway_share=0.2),
    # Like no real part: it wears within hours, so that a short rehearsal has failures.
    "frail-film": Kind(
        Clearing(3.0, 2.0, 0.15, 12.0, 85.0, 1.0, damp_rate=0.3),
        loss_per_gray=6e-7,
        loss_per_pulse=1e-4,
    ),
    # LIFASA: -5 % after 160,000 h at rated voltage.
    "power-film": Kind(
        Clearing(5.0, 9.0, 0.7, 320_000.0, 55.0, 1.0),
        series_ohm=0.008,
        df_per_loss=0.002,
        breakdown_of_rated=4.0,
    ),
}
