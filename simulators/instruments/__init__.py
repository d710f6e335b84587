"""The simulated models, by the names that a bench file gives them."""

from simulators.instruments.ac6800 import Ac6800
from simulators.instruments.base import Instrument, Manual
from simulators.instruments.keithley6517b import Keithley6517B
from simulators.instruments.keysight34970a import Keysight34970A
from simulators.instruments.lcr_scpi import E4980A, Hp4284A
from simulators.instruments.weiss_simserv import WeissSimServ
from simulators.spec import InstrumentSpec, LabSpec
from simulators.world.plant import Plant, named

MODELS: dict[str, type[Instrument]] = {
    "e4980a": E4980A,
    "hp4284a": Hp4284A,
    "34970a": Keysight34970A,
    "keithley6517b": Keithley6517B,
    "ac6800": Ac6800,
    "weiss-simserv": WeissSimServ,
    "manual": Manual,
}


def every_model() -> LabSpec:
    """One of each model that has a port, named after it, and no racks."""
    return LabSpec(
        tuple(
            InstrumentSpec(
                name,
                name,
                model.roles[0],
                humidity_range_pct=(10.0, 98.0)
                if model.roles[0] == "chamber" and name != "eurotherm"
                else None,
            )
            for name, model in MODELS.items()
            if model.has_port
        )
    )


def build_instruments(spec: LabSpec, plant: Plant) -> dict[str, Instrument]:
    instruments: dict[str, Instrument] = {}
    for each in spec.instruments:
        model = named(MODELS, each.model, "model")
        if each.name in instruments:
            raise ValueError(f"Two instruments are named {each.name!r}.")
        if each.role not in model.roles:
            raise ValueError(
                f"{each.name!r} is a {each.model}, whose role is {' or '.join(model.roles)}, "
                f"not {each.role!r}."
            )
        instruments[each.name] = model(each, plant)
    return instruments
