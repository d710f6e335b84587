"""The units that headings and cells carry, and their values in SI with °C and hours."""

import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple


class Scale(NamedTuple):
    factor: float
    offset: float = 0.0

    def apply(self, number: float) -> float:
        # Rounding makes 358.15 K the same cell as 85 °C.
        return number if self == (1, 0) else float(f"{number * self.factor + self.offset:.13g}")


Units = Mapping[str, Scale]


def _units(*spellings: tuple[str, float]) -> dict[str, Scale]:
    return {word: Scale(factor) for words, factor in spellings for word in words.split()}


def _prefixed(symbols: str, **prefixes: float) -> dict[str, Scale]:
    return {
        prefix + symbol: Scale(factor)
        for symbol in symbols.split()
        for prefix, factor in {"": 1.0, **prefixes}.items()
    }


HOURS = _units(
    ("h hr hrs hour hours std stunden", 1),
    ("s sec secs second seconds", 1 / 3600),
    ("min mins minute minutes", 1 / 60),
    ("d day days", 24),
    ("wk week weeks", 168),
    ("y yr yrs year years", 8760),
    ("kh", 1000),
)
CELSIUS = {
    **_units(("c degc oc celsius", 1)),
    **dict.fromkeys(("k", "degk", "kelvin"), Scale(1, -273.15)),
    **dict.fromkeys(("f", "degf", "fahrenheit"), Scale(5 / 9, -160 / 9)),
}
VOLTS = _prefixed("v vdc vac vrms volt volts", k=1e3, m=1e-3)
PERCENT = _units(("% pct percent %rh rh% rh %rf", 1), ("fraction", 100))
RATIO = _units(("% pct percent", 1e-2), ("ppm", 1e-6), ("1 abs", 1))
HERTZ = _prefixed("hz", k=1e3, m=1e6)
FARADS = _prefixed("f farad", m=1e-3, u=1e-6, n=1e-9, p=1e-12)
AMPERES = _prefixed("a amp amps", m=1e-3, u=1e-6, n=1e-9, p=1e-12)
# Letter case does not survive in headings, so the quantity decides between milli and mega.
SMALL_OHMS = _prefixed("ohm ohms", u=1e-6, m=1e-3, milli=1e-3, k=1e3)
LARGE_OHMS = _prefixed("ohm ohms", k=1e3, m=1e6, meg=1e6, mega=1e6, g=1e9, t=1e12)

_SPELLINGS = str.maketrans({"μ": "u", "ω": "ohm", "δ": "delta ", "∆": "delta ", "°": " "})


def fold(text: str) -> str:
    """Lower case, with one spelling for each symbol."""
    return unicodedata.normalize("NFKC", text.replace("º", "°")).casefold().translate(_SPELLINGS)


def find_scale(unit: str, units: Units) -> Scale | None:
    return units.get(re.sub(r"[\s._]", "", fold(unit)))
