"""Settings, plans and requirements as JSON that holds every value, the defaults too.

Reading it back validates nothing and computes nothing, so no later release can change what a
campaign asks. The names of these classes and of their fields are part of the stored format: a
field may be added with a default, and none may be renamed.
"""

import json
from dataclasses import fields
from functools import cache
from typing import Any

from pydantic import BaseModel

from sequences.campaign import limits, measure, model, quantities, steps
from sequences.plan import actions
from sequences.verdict import criteria, requirements, standard

_MODULES = (limits, measure, model, quantities, steps, actions, criteria, requirements, standard)


def freeze(value: object) -> str:
    """An object that is used in many places is written once, and then named by its number."""
    objects: list[dict[str, Any]] = []
    numbers: dict[int, int] = {}

    def written(item: Any) -> Any:
        if item is None or isinstance(item, str | int | float):
            return item
        if isinstance(item, tuple | list):
            return [written(each) for each in item]
        if isinstance(item, dict):
            return {"table": {key: written(each) for key, each in item.items()}}
        if id(item) not in numbers:
            kind: type = type(item)
            own = {name: written(getattr(item, name)) for name in _field_names(kind)}
            numbers[id(item)] = len(objects)
            objects.append({kind.__name__: own})
        return {"object": numbers[id(item)]}

    whole = {"value": written(value), "objects": objects}
    return json.dumps(whole, ensure_ascii=False, separators=(",", ":"))


def thaw(text: str) -> Any:
    whole, objects = json.loads(text), list[Any]()

    def read(item: Any) -> Any:
        if isinstance(item, list):
            return tuple(map(read, item))
        if not isinstance(item, dict):
            return item
        if "object" in item:
            return objects[item["object"]]
        return {key: read(each) for key, each in item["table"].items()}

    for entry in whole["objects"]:
        ((name, own),) = entry.items()
        kind, values = _kinds()[name], {key: read(each) for key, each in own.items()}
        objects.append(getattr(kind, "model_construct", kind)(**values))
    return read(whole["value"])


@cache
def _kinds() -> dict[str, Any]:
    return {
        name: kind
        for module in _MODULES
        for name, kind in vars(module).items()
        if isinstance(kind, type) and kind.__module__ == module.__name__
    }


@cache
def _field_names(kind: type) -> list[str]:
    if _kinds().get(kind.__name__) is not kind:
        raise TypeError(f"a {kind.__name__} cannot be stored")
    return (
        list(kind.model_fields) if issubclass(kind, BaseModel) else [f.name for f in fields(kind)]
    )
