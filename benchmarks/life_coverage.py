"""How often the 90 % bounds of a life fit hold, on seeded simulated campaigns.

    python benchmarks/life_coverage.py [--campaigns N] [--bounds METHOD] [DESIGN ...]

The world is Weibull with β = 4, n = 7 and Ea = 0.4 eV; use is 65 °C and 30 V. Every campaign that
can be fitted counts, also one with a cell that has no failure. An open bound is never a miss.
"""

import argparse
import math
import zlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bench.life.bounds import METHODS, Bounds
from bench.life.data import LifeData, Step, life_data
from bench.life.errors import CannotFit
from bench.life.fit import fit_life
from bench.life.results import Estimate, Floats
from bench.life.stress import Stress

BETA, N, EA_EV = 4.0, 7.0, 0.4
USE = Stress(65, 30)
HALT = ((85.0, 100.0), (85.0, 120.0), (125.0, 120.0))
SQUARE = (*HALT, (125.0, 100.0))
STEPS_C, STEP_HOURS = (85.0, 105.0, 125.0, 145.0), 100.0


@dataclass(frozen=True)
class Design:
    units_per_cell: int
    censored: float = 0.0
    cells: tuple[tuple[float, float], ...] = HALT
    one_end: bool = True  # all cells stop together; otherwise each is censored by the same share
    inspect_hours: float = 0.0
    lognormal: bool = False
    stepped: bool = False
    own_sd: float = 0.0
    shared_sd: float = 0.0


DESIGNS = {
    "15-exact-0": Design(5),
    "15-exact-7": Design(5, 0.07),
    "15-exact-18": Design(5, 0.18),
    "15-exact-21": Design(5, 0.21),
    "15-exact-24": Design(5, 0.24),
    "15-exact-30": Design(5, 0.30),
    "15-exact-30-each": Design(5, 0.30, one_end=False),
    "15-daily-7": Design(5, 0.07, inspect_hours=24),
    "15-two-daily-15": Design(5, 0.15, inspect_hours=48),
    "15-lognormal-15": Design(5, 0.15, lognormal=True),
    "32-exact-20": Design(8, 0.20, SQUARE),
    "32-daily-30": Design(8, 0.30, SQUARE, inspect_hours=24),
    "60-exact-25": Design(20, 0.25),
    "60-two-daily-30": Design(20, 0.30, inspect_hours=48),
    "20-stepped-10": Design(10, 0.10, HALT[:2], stepped=True),
    "15-extrapolated-own": Design(5, own_sd=0.2),
    "15-extrapolated-shared": Design(5, own_sd=0.1, shared_sd=0.2),
}


def eta_hours(temperature_c: Floats | float, voltage_v: Floats | float) -> Floats:
    """Written out here, so that the study shares no formula with the fitter."""
    heat = EA_EV / 8.617333262e-5 * (1 / (np.asarray(temperature_c) + 273.15) - 1 / 358.15)
    return 1000 * np.exp(heat) * (np.asarray(voltage_v) / 100) ** -N


def _lives(design: Design, rng: np.random.Generator, repeats: int) -> Floats:
    """Campaign × unit."""
    temperature, voltage = np.repeat(design.cells, design.units_per_cell, axis=0).T
    size = (repeats, len(voltage))
    damage = rng.lognormal(0, 1 / BETA, size) if design.lognormal else rng.weibull(BETA, size)
    if not design.stepped:
        return damage * eta_hours(temperature, voltage)
    hours = np.zeros(size)
    for step_c in STEPS_C:
        eta = eta_hours(step_c, voltage)
        spent = np.minimum(damage * eta, math.inf if step_c == STEPS_C[-1] else STEP_HOURS)
        hours, damage = hours + spent, np.maximum(damage - spent / eta, 0)
    return hours


def campaigns(name: str, count: int) -> Iterator[LifeData]:
    design, rng = DESIGNS[name], np.random.default_rng(zlib.crc32(name.encode()))
    temperature, voltage = np.repeat(design.cells, design.units_per_cell, axis=0).T
    pilot = _lives(design, rng, 20_000)
    end = np.quantile(pilot, 1 - design.censored, axis=None if design.one_end else 0)
    if not design.one_end:
        end = end.reshape(len(design.cells), -1).mean(axis=1).repeat(design.units_per_cell)
    end = end if design.censored else math.inf
    for _ in range(count):
        lives = _lives(design, rng, 1)[0]
        shared = rng.normal(0, design.shared_sd, len(design.cells)).repeat(design.units_per_cell)
        lives = lives * np.exp(shared + rng.normal(0, design.own_sd, len(lives)))
        failed, last_good = lives < end, None
        if every := design.inspect_hours:
            last_good = np.where(failed, lives // every * every, np.nan)
            lives = (lives // every + 1) * every
        steps = [[Step(STEP_HOURS, Stress(c, volts)) for c in STEPS_C] for volts in voltage]
        yield life_data(
            np.minimum(lives, end),
            failed,
            last_good_hours=last_good,
            temperature_c=None if design.stepped else temperature,
            voltage_v=None if design.stepped else voltage,
            histories=steps if design.stepped else None,
            log_sd=design.own_sd,
            shared_log_sd=design.shared_sd,
        )


@dataclass
class Tally:
    truth: float
    fitted: int = 0
    too_high: int = 0
    too_low: int = 0

    def add(self, found: Estimate) -> None:
        self.fitted += 1
        self.too_high += found.lower is not None and found.lower > self.truth
        self.too_low += found.upper is not None and found.upper < self.truth

    @property
    def covered_pct(self) -> float:
        return 100 * (1 - (self.too_high + self.too_low) / self.fitted)

    @property
    def too_high_pct(self) -> float:
        return 100 * self.too_high / self.fitted

    @property
    def verdict(self) -> str:
        if self.covered_pct < 88 or self.too_high_pct > 6.5:
            return "MISS, unsafe"
        return "MISS, too wide" if self.covered_pct > 92 else "ok"


def study(
    name: str, count: int, method: str = "corrected", quantities: tuple[str, ...] = ("b1",)
) -> tuple[dict[str, Tally], int]:
    """A tally for each quantity, and the number of fits whose maximum was at infinity."""
    lognormal = DESIGNS[name].lognormal
    z = -2.3263478740 if lognormal else math.log(-math.log(0.99))
    truths = {
        "b1": float(eta_hours(65, 30)) * math.exp(z / BETA),
        "n": N,
        "ea_ev": EA_EV,
        "shape": 1 / BETA if lognormal else BETA,
    }
    tallies, endless = {quantity: Tally(truths[quantity]) for quantity in quantities}, 0
    for data in campaigns(name, count):
        try:
            fit = fit_life(data, "lognormal" if lognormal else "weibull")
        except CannotFit:
            continue
        endless += None in fit.parameters.values()
        bounds = Bounds(fit, 0.9, method)
        for quantity, tally in tallies.items():
            if quantity == "b1":
                tally.add(bounds.life_hours(0.01, USE))
            else:
                tally.add(bounds.shape() if quantity == "shape" else bounds.coefficient(quantity))
    return tallies, endless


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("designs", nargs="*", metavar="DESIGN", help=", ".join(DESIGNS))
    parser.add_argument("--campaigns", type=int, default=1000)
    parser.add_argument("--bounds", choices=METHODS, default="corrected")
    parser.add_argument("--quantities", default="b1", help="any of b1,n,ea_ev,shape")
    options = parser.parse_args()
    print("design | refused | no finite maximum | quantity | covers % | lower too high % | target")
    for name in options.designs or DESIGNS:
        quantities = tuple(options.quantities.split(","))
        tallies, endless = study(name, options.campaigns, options.bounds, quantities)
        for quantity, tally in tallies.items():
            print(
                f"{name} | {options.campaigns - tally.fitted} | {endless} | {quantity} | "
                f"{tally.covered_pct:.1f} | {tally.too_high_pct:.1f} | {tally.verdict}",
                flush=True,
            )


if __name__ == "__main__":
    main()
