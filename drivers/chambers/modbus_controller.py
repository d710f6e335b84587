"""What the Modbus controllers share."""

from collections.abc import Mapping
from typing import Literal

from drivers.chambers.chamber import ChamberDriver, Scale
from drivers.link.modbus import Modbus
from drivers.model import Setup
from drivers.roles import Refused, WrongInstrument


class ModbusController(ChamberDriver):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.modbus = Modbus(self.link, self.whole_option("address"), self.framing())

    def framing(self) -> Literal["rtu", "tcp"]:
        return "rtu"

    def scale_in(self, register: int, scales: Mapping[int, Scale]) -> Scale:
        """Asked with every reading, since the panel can change it at any time."""
        code = self.modbus.word(register)
        if code not in scales:
            problem = f"its temperature unit (register {register}) has the unknown code {code}"
            raise Refused(self.name, problem, "Set it to °C")
        return scales[code]

    def not_the_model(self, why: str) -> WrongInstrument:
        cure = "Check the model and the option `address` in the bench file"
        return WrongInstrument(self.name, f"another kind of controller answers: {why}", cure)
