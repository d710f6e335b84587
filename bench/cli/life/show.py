"""How the life commands write numbers for people."""

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from bench.cli.output import print_table, say

if TYPE_CHECKING:
    from bench.life.results import Estimate

_LABELS = {
    "beta": "β",
    "sigma": "σ",
    "ea_ev": "Ea, eV",
    "gamma_per_v": "γ, per V",
    "doublings_per_10k": "doublings per 10 K",
}


def number(value: float | None, absent: str = "none") -> str:
    if value is None or not math.isfinite(value):
        return absent
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.4g}"


def duration(hours: float) -> str:
    from bench.life.stress import HOURS_PER_YEAR

    if math.isinf(hours):
        return "unlimited"
    years = f" ({number(hours / HOURS_PER_YEAR)} years)" if hours >= HOURS_PER_YEAR else ""
    return f"{number(hours)} h{years}"


def print_estimates(
    title: str, estimates: Mapping[str, "Estimate | None"], confidence: float
) -> None:
    level = f"{100 * confidence:g} %"
    rows = [
        (
            _LABELS.get(name, name),
            number(e.estimate),
            number(e.lower, "open"),
            number(e.upper, "open"),
        )
        for name, e in estimates.items()
        if e is not None
    ]
    print_table(title, ("", "estimate", f"lower, {level} two-sided", "upper"), rows)


def warn(messages: Iterable[str], kind: str = "warning") -> None:
    for message in messages:
        say(f"{kind}: {message}")
