"""What no fit can see: the ways in which a path may leave its shape after the last reading.

Each grows with the logarithm of time, so it is nil at the last reading and has no scale in hours.
The sizes are assumptions; benchmarks/forecast_coverage.py measures what they give.
"""

from dataclasses import dataclass

import numpy as np

from bench.life.degradation import draws
from bench.life.degradation.results import Array

_BEND_SD = 0.2
"""Of the exponent by which the rate strays from the shape's."""
_RATE_SD = 0.1
_TURNS_PER_E_FOLD = 0.9
"""Two in three are knees, which add to the rate, and the rest are stalls."""
_KNEE_RATE = 1.5
_STALL_RATE = 0.1
_ONSETS_PER_E_FOLD = 1.0
_QUIET_DAMAGE = 0.04
"""Well below this, the mechanism that will end the part's life has probably not started."""
_MAX_HASTE = 6.0


@dataclass(frozen=True)
class Surprises:
    """Arrays are by time and draw, and the same for all units of a group."""

    bend: Array
    stall: Array
    knee: Array
    veer: Array
    onset: Array
    """Damage from a mechanism that has not started yet, about as deep as the limit."""

    @classmethod
    def over(cls, ages: Array, wear: float, haste: float) -> "Surprises":
        """`ages` rise from 1, in multiples of the last reading's hour.

        `wear` is the group's damage so far and `haste` its present rate over its mean rate.
        A drop that began lately is young, and may end as quickly as it came.
        """
        age = ages[:, None]
        middle = (age[1:] + age[:-1]) / 2
        bend = _BEND_SD * draws.normal("bend") * np.log(middle) + _RATE_SD * draws.normal("rate")
        turn = _waiting_age("turn", _TURNS_PER_E_FOLD)
        is_knee = np.argsort(np.argsort(turn)) % 3 != 1
        size = np.exp(0.7 * draws.normal("turn size"))
        knee = turn * np.log(np.maximum(age / turn, 1)) * is_knee * _KNEE_RATE * size
        stall_age = 1 + (turn - 1) / np.clip(haste, 1, _MAX_HASTE) ** 2
        stalled = np.diff(np.maximum(age - stall_age, 0), axis=0) / np.diff(age, axis=0)
        stall = 1 - stalled * ~is_knee * (1 - np.minimum(_STALL_RATE * size, 1))
        veer = np.log(age) * (1 + 1.5 * draws.normal("veer"))
        parts = np.exp(bend), stall, knee, veer, _onset(age, wear)
        return cls(*(part.astype(np.float32) for part in parts))

    def apply(self, damage: Array, wear: float, missed_rate: float) -> tuple[Array, Array]:
        """The damage with errors that are as likely either way, and with all surprises.

        `wear` is the unit's damage so far, and `missed_rate` the part of its latest rate that
        the shapes do not explain, per length of the test so far.
        """
        steps = (damage[1:] - damage[:-1]) * self.bend
        # A running sum, which is quicker as a product.
        add_up = np.tri(len(damage), len(steps), -1, dtype=np.float32)
        bent = damage[0] + add_up @ steps
        surprised = damage[0] + add_up @ (steps * self.stall)
        surprised += self.knee * wear + self.veer * missed_rate + self.onset
        return bent, surprised


def _waiting_age(stream: str, events_per_e_fold: float) -> Array:
    age: Array = np.exp(np.minimum(-np.log(draws.uniform(stream)) / events_per_e_fold, 20))
    return age


def _onset(age: Array, wear: float) -> Array:
    start = _waiting_age("onset", _ONSETS_PER_E_FOLD * np.exp(-min(wear / _QUIET_DAMAGE, 30)))
    length = start * np.exp(0.5 * draws.normal("onset length"))
    progress = np.clip((age - start) / length, 0, 1)
    damage: Array = progress**2 * (3 - 2 * progress) * np.exp(draws.normal("onset depth"))
    return damage
