"""The course of each unit's leakage under DC bias."""

from collections import defaultdict, deque

NOISE_V = 50e-6
"""Across a sense resistor, less than this proves no current."""
_UNSTABLE_JUMP, _UNSTABLE_JUMPS, _UNSTABLE_WINDOW = 2.0, 3, 24


class LeakageHistory:
    """Flags leakage that keeps jumping up. It normally only falls."""

    def __init__(self) -> None:
        self._recent: defaultdict[str, deque[float]] = defaultdict(
            lambda: deque(maxlen=_UNSTABLE_WINDOW)
        )
        self._flagged: set[str] = set()

    def turns_unstable(self, unit: str, sense_v: float) -> bool:
        recent = self._recent[unit]
        recent.append(sense_v)
        if unit in self._flagged or len(recent) < 2 or not _jumps(recent[-2], sense_v):
            return False
        if sum(map(_jumps, recent, list(recent)[1:])) >= _UNSTABLE_JUMPS:
            self._flagged.add(unit)
        return unit in self._flagged


def _jumps(before_v: float, after_v: float) -> bool:
    return after_v > _UNSTABLE_JUMP * before_v + NOISE_V
