"""SCPI headers and parameters."""

import math
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?)\s*([A-Z]*)")
_SUFFIX = re.compile(r"([PNUMK]?)(V|A|S|HZ|OHM|)")
_PREFIXES = {"P": 1e-12, "N": 1e-9, "U": 1e-6, "M": 1e-3, "K": 1e3, "": 1.0}
_WORD = re.compile(r"([A-Z]+)([a-z]*)")
_TEXTS = {
    -104: "Data type error",
    -108: "Parameter not allowed",
    -109: "Missing parameter",
    -113: "Undefined header",
    -131: "Invalid suffix",
    -211: "Trigger ignored",
    -213: "INIT ignored",
    -214: "Trigger deadlock",
    -221: "Settings conflict",
    -222: "Data out of range",
    -224: "Illegal parameter value",
    -230: "Data corrupt or stale",
}


class Refused(Exception):
    """An entry for the error queue."""

    def __init__(self, code: int, text: str = "") -> None:
        super().__init__(code)
        self.code = code
        self.text = text or _TEXTS[code]


@lru_cache(maxsize=4096)
def header_pattern(notation: str) -> re.Pattern[str]:
    """From a manual's notation, such as `[SENSe:]VOLTage[:DC]:RANGe?`."""
    text = notation.replace("*", r"\*").replace("?", r"\?").replace("[", "(?:").replace("]", ")?")
    return re.compile(_WORD.sub(lambda w: f"{w[1]}(?:{w[2].upper()})?" if w[2] else w[1], text))


def split_outside(text: str, separator: str) -> list[str]:
    """Split, but not inside quotes or brackets."""
    pieces, start, closer = [], 0, ""
    for at, character in enumerate(text):
        if closer:
            closer = "" if character == closer else closer
        elif character in "\"'(":
            closer = ")" if character == "(" else character
        elif character == separator:
            pieces.append(text[start:at].strip())
            start = at + 1
    return [*pieces, text[start:].strip()]


@lru_cache(maxsize=1024)
def number(text: str, low: float = -math.inf, high: float = math.inf) -> float:
    if text in ("MIN", "MINIMUM", "MAX", "MAXIMUM"):
        value = low if text.startswith("MIN") else high
    elif found := _NUMBER.fullmatch(text):
        suffix = _SUFFIX.fullmatch(found[2])
        if not suffix:
            raise Refused(-131)
        scale = 1e6 if found[2] in ("MHZ", "MOHM") else _PREFIXES[suffix[1]]
        value = float(found[1]) * scale
    else:
        raise Refused(-104)
    if not (math.isfinite(value) and low <= value <= high):
        raise Refused(-222)
    return value


def flag(text: str) -> bool:
    return text == "ON" if text in ("ON", "OFF") else round(number(text)) != 0


@lru_cache(maxsize=1024)
def choice(text: str, notations: str) -> str:
    """The short form of the one that matches, from such as `IMMediate|BUS`."""
    for notation in notations.split("|"):
        if header_pattern(notation).fullmatch(text.strip("\"'")):
            return re.sub(r"[a-z\[\]]", "", notation)
    raise Refused(-224)


@lru_cache(maxsize=8192)
def channel_spans(text: str) -> tuple[tuple[int, int], ...]:
    """`(@101,103:105)` as first and last channels."""
    if not re.fullmatch(r"\(@\s*(\d{1,4}(\s*:\s*\d{1,4})?\s*(,\s*|(?=\))))*\)", text):
        raise Refused(-104)
    spans = [item.split(":") for item in text[2:-1].split(",") if item.strip()]
    return tuple((int(span[0]), int(span[-1])) for span in spans)


@dataclass(frozen=True)
class Setting:
    """A value that is set and queried. Its default shows if it is a flag, a word or a number."""

    notation: str
    default: bool | str | float
    low: float = -math.inf
    high: float = math.inf
    choices: str = ""

    def parse(self, text: str) -> Any:
        if isinstance(self.default, bool):
            return flag(text)
        if isinstance(self.default, str):
            return choice(text, self.choices)
        value = number(text, self.low, self.high)
        return round(value) if isinstance(self.default, int) else value
