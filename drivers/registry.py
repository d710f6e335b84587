"""Finds a model by name: ours, or a third party's from the `capbench.drivers` entry points."""

from importlib import import_module
from importlib.metadata import entry_points

from drivers.link.resource import check_resource
from drivers.model import Model

__all__ = ["check_resource", "find_model", "model_names"]

ENTRY_POINT_GROUP = "capbench.drivers"

_MODULES = {
    "e4980a": "lcr.e4980a",
    "hp4284a": "lcr.hp4284a",
    "hp4192a": "lcr.hp4192a",
    "34970a": "scanners.keysight34970a",
    "keithley2700": "scanners.keithley2700",
    "im6": "testers.im6",
    "keithley6517b": "testers.keithley6517b",
    "tos9201": "testers.tos9201",
    "bertan225": "supplies.bertan225",
    "ac6800": "supplies.ac6800",
    "genesys": "supplies.genesys",
    "n5700": "supplies.n5700",
    "weiss-simserv": "chambers.weiss_simserv",
    "weiss-ascii2": "chambers.weiss_ascii2",
    "weiss-ascii1": "chambers.weiss_ascii1",
    "espec": "chambers.espec",
    "watlow-f4": "chambers.watlow_f4",
    "watlow-f4t": "chambers.watlow_f4t",
    "eurotherm": "chambers.eurotherm",
    "manual": "manual.model",
}


def model_names() -> list[str]:
    """Every model that a bench file may name. Imports none of them."""
    return [*_MODULES, *sorted(entry_points(group=ENTRY_POINT_GROUP).names - _MODULES.keys())]


def find_model(name: str) -> Model:
    """Raises KeyError for an unknown name, and ImportError for a broken third-party driver."""
    if name in _MODULES:
        model: Model = import_module(f"drivers.{_MODULES[name]}").MODEL
        return model
    for entry in entry_points(group=ENTRY_POINT_GROUP, name=name):
        try:
            loaded = entry.load()
        except Exception as error:
            raise ImportError(f"driver {name!r} ({entry.value}) did not load: {error}") from error
        loaded = getattr(loaded, "MODEL", loaded)
        if not isinstance(loaded, Model):
            raise ImportError(f"driver {name!r}: {entry.value} is not a drivers.model.Model")
        return loaded
    raise KeyError(name)
