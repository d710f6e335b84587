"""The simulated models, by the names that a bench file gives them."""

from simulators.instruments.ac6800 import Ac6800
from simulators.instruments.base import Instrument, Manual
from simulators.instruments.bertan225 import Bertan225
from simulators.instruments.dc_supplies import N5700, Genesys
from simulators.instruments.espec import Espec
from simulators.instruments.eurotherm import Eurotherm
from simulators.instruments.hp4192a import Hp4192A
from simulators.instruments.im6 import Im6
from simulators.instruments.keithley2700 import Keithley2700
from simulators.instruments.keithley6517b import Keithley6517B
from simulators.instruments.keysight34970a import Keysight34970A
from simulators.instruments.lcr_scpi import E4980A, Hp4284A
from simulators.instruments.prologix import Prologix
from simulators.instruments.tos9201 import Tos9201
from simulators.instruments.watlow import WatlowF4, WatlowF4T
from simulators.instruments.weiss_ascii import WeissAscii1, WeissAscii2
from simulators.instruments.weiss_simserv import WeissSimServ
from simulators.spec import InstrumentSpec, LabSpec
from simulators.world.plant import Plant, named

MODELS: dict[str, type[Instrument]] = {
    "e4980a": E4980A,
    "hp4284a": Hp4284A,
    "hp4192a": Hp4192A,
    "34970a": Keysight34970A,
    "keithley2700": Keithley2700,
    "im6": Im6,
    "keithley6517b": Keithley6517B,
    "tos9201": Tos9201,
    "bertan225": Bertan225,
    "ac6800": Ac6800,
    "genesys": Genesys,
    "n5700": N5700,
    "weiss-simserv": WeissSimServ,
    "weiss-ascii2": WeissAscii2,
    "weiss-ascii1": WeissAscii1,
    "espec": Espec,
    "watlow-f4": WatlowF4,
    "watlow-f4t": WatlowF4T,
    "eurotherm": Eurotherm,
    "prologix": Prologix,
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
            if model.has_port and model is not Prologix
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
    adapters = {name: each for name, each in instruments.items() if isinstance(each, Prologix)}
    for instrument in instruments.values():
        if instrument.spec.adapter:
            named(adapters, instrument.spec.adapter, "GPIB adapter").plug(instrument)
    return instruments
