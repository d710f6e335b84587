"""TOML files into validated models, with errors that name the file, line, cause and cure."""

import hashlib
import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, TypeVar

from pydantic import BaseModel, ValidationError

from bench.errors import BadInput
from bench.tables.text import decode_text
from sequences.campaign.schema import suggest

MOST_BYTES = 1_000_000
_MOST_PROBLEMS = 8
_ODD_SPACE = re.compile("[\u00a0\u2000-\u200b\u202f\u3000]")
_CURES = (
    (r"\\|hex", r"Write a Windows path in single quotes, like 'C:\lab\units.csv'"),
    ("overwrite|twice", "Each key and each [table] may stand only once"),
    ("Invalid statement", "A line holds a [table], a key = value, or a # comment"),
    ("date", "Write a date year first, like 2027-03-02"),
    ("", 'Text and quantities go in straight quotes, like "85 °C"'),
)
M = TypeVar("M", bound=BaseModel)
Place = Sequence[str | int]
Problem = tuple[Place, str]


@dataclass(frozen=True)
class TomlFile:
    where: str
    text: str
    sha256: str

    @classmethod
    def read(cls, path: Path) -> Self:
        try:
            with path.open("rb") as file:
                return cls.of_bytes(file.read(MOST_BYTES + 1), str(path))
        except OSError as error:
            raise BadInput(f"{path}: {error.strerror}; check the path") from None

    @classmethod
    def of_bytes(cls, data: bytes, where: str) -> Self:
        if len(data) > MOST_BYTES:
            raise BadInput(f"{where}: over {MOST_BYTES:,} bytes, so not a bench or campaign file")
        text = decode_text(data, where).replace("\r\n", "\n").replace("\r", "\n")
        return cls(where, text, hashlib.sha256(data).hexdigest())

    def data(self) -> dict[str, Any]:
        with suppress(ValueError, RecursionError):
            return tomllib.loads(self.text)
        try:
            # Text pasted from a document or a web page has spaces that only look plain.
            return tomllib.loads(_ODD_SPACE.sub(" ", self.text))
        except (ValueError, RecursionError) as error:
            cure = next(cure for sign, cure in _CURES if re.search(sign, str(error)))
            raise BadInput(f"{self.where}: this is not valid TOML: {error}. {cure}") from None

    def validate(self, model: type[M], data: Mapping[str, Any]) -> M:
        try:
            return model.model_validate(data)
        except ValidationError as error:
            raise self.refusal(_problems(error, data)) from None

    def refusal(self, problems: Iterable[Problem]) -> BadInput:
        lines = list(dict.fromkeys(self._located(*problem) for problem in problems))
        if len(lines) > _MOST_PROBLEMS:
            lines[_MOST_PROBLEMS:] = [f"and {len(lines) - _MOST_PROBLEMS} more"]
        return BadInput("\n       ".join(lines))

    def _located(self, place: Place, message: str) -> str:
        unknown = re.match(r'unknown key "(.*?)";', message)
        line = self._line_of([*place, unknown[1]] if unknown else place)
        keys = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in place)
        parts = [f"{self.where}, line {line}" if line else self.where, keys.lstrip("."), message]
        return ": ".join(part for part in parts if part)

    def _line_of(self, place: Place) -> int | None:
        """tomllib keeps no positions, so follow the keys down the text as far as they go."""
        text = re.sub(r"(?m)^[ \t]*#.*", "", self.text)
        at, previous = None, ""
        for key in place:
            if isinstance(key, int):
                tables = list(
                    re.finditer(rf"\[\[[\w.]*{previous}\]\]", text[max((at or 0) - 2, 0) :])
                )
                if at is not None and key < len(tables):
                    at += tables[key].start() - min(at, 2)
                continue
            previous = re.escape(key)
            found = re.compile(rf"(?<![\w-]){previous}[\"']?\s*[=.\]]").search(text, at or 0)
            if found is None:
                break
            at = found.start()
        return None if at is None else text.count("\n", 0, at) + 1


def _problems(error: ValidationError, data: Mapping[str, Any]) -> list[Problem]:
    errors = error.errors()
    # A list whose entries are wrong also counts as too short, which only confuses.
    causes = [e for e in errors if e["type"] != "too_short"] or errors
    problems = [(_in_the_file(e["loc"], data), _in_words(e)) for e in causes]
    # Groups inherit [part], so its faults would be reported once more for each of them.
    inherited = {(place, words) for place, words in problems if place[:1] == ("part",)}
    return [
        (p, words)
        for p, words in problems
        if p[:1] != ("groups",) or (p[2:], words) not in inherited
    ]


def _in_the_file(location: Place, data: Any) -> tuple[str | int, ...]:
    """Pydantic adds a step's kind to its place; the file has no such key."""
    place: list[str | int] = []
    for key in location:
        if key == "[key]" or (isinstance(data, dict) and key not in data and data.get("do") == key):
            continue
        place.append(key)
        in_list = isinstance(data, list) and isinstance(key, int)
        data = data[key] if in_list or (isinstance(data, dict) and key in data) else None
    return tuple(place)


def _in_words(error: Any) -> str:
    context = error.get("ctx", {})
    match error["type"]:
        case "value_error":
            return str(context["error"])
        case "missing":
            return "this is missing; add it"
        case "union_tag_invalid":
            kinds = re.findall(r"'(.*?)'", context["expected_tags"])
            return f'there is no step "{context["tag"]}" here; {suggest(context["tag"], kinds)}'
        case "union_tag_not_found":
            return 'say what the step does, like do = "readout"'
        case "model_type" | "dict_type" | "model_attributes_type":
            return "this must be a table of keys, like { key = value }"
        case "tuple_type":
            return "this must be a list, in [ ]"
        case "too_short":
            return f"this needs at least {context['min_length']} entries"
    return f"{error['msg'].replace('Input should', 'this must')}, not {error['input']!r:.60}"
