"""Espec P300 controller."""

import re

from simulators.instruments.controller import Controller
from simulators.spec import InstrumentSpec
from simulators.world.plant import Plant

_ALARMS = {"over_temperature": 6, "door_open": 9, "water_empty": 26}
_VALUES = re.compile(r"(?:[SHL]-?\d+(?:\.\d+)?)+")
_UPPER_LIMIT_ALARM = 1


class _NotAccepted(Exception):
    pass


class Espec(Controller):
    ending = b"\r\n"

    def __init__(self, spec: InstrumentSpec, plant: Plant) -> None:
        super().__init__(spec, plant)
        low_c, high_c = self.chamber.range_c
        self.limits = {"TEMP": [high_c + 10, min(low_c, 0.0) - 5], "HUMI": [100.0, 0.0]}
        self.stopped_as = "STANDBY"

    def answer(self, request: str) -> str | None:
        if addressed := re.match(r"(\d+),", request):
            if int(addressed[1]) != self.address:
                return None
            request = request[addressed.end() :]
        self.spend(0.03)
        name, _, parameter = request.replace(" ", "").upper().partition(",")
        try:
            if name.startswith("HUMI") and not self.chamber.humid:
                raise _NotAccepted("CONT NOT READY-1")
            if name.endswith("?"):
                return self._query(name)
            self._set(name, parameter)
        except _NotAccepted as refusal:
            return f"NA:{refusal}"
        return f"OK:{request}"

    def _query(self, name: str) -> str:
        chamber, humid = self.chamber, self.chamber.humid
        temperature_c, humidity_pct = chamber.read()
        mode = "CONSTANT" if chamber.running else self.stopped_as
        alarms = [_ALARMS[key] for key in chamber.alarms()]
        alarms += [_UPPER_LIMIT_ALARM] * (temperature_c > self.limits["TEMP"][0])
        humidity = f"{humidity_pct:.0f}" if humid else ""
        fields: list[object]
        match name:
            case "MON?":
                fields = [f"{temperature_c:.1f}", humidity, mode, len(alarms)]
            case "TEMP?":
                fields = [f"{c:.1f}" for c in (temperature_c, chamber.set_c, *self.limits["TEMP"])]
            case "HUMI?":
                fields = [humidity, f"{self.set_pct:.0f}" if self.humidifying else "OFF"]
                fields += [f"{limit:.0f}" for limit in self.limits["HUMI"]]
            case "MODE?":
                fields = [mode]
            case "ALARM?":
                fields = [len(alarms), *alarms]
            case "TYPE?":
                fields = ["T", *["T"] * humid, "P-310", f"{chamber.range_c[1] + 10:.1f}"]
            case "ROM?":
                fields = [f"P3ARCCN 30.00STD {self.serial_number}"]
            case "KEYPROTECT?":
                fields = ["OFF"]
            case "%?":
                heat_pct = chamber.running * min(max(chamber.set_c - 20, 0.0) / 2, 100.0)
                steam_pct = chamber.running * self.humidifying * self.set_pct / 3
                fields = [1 + humid, f"{heat_pct:.1f}", *[f"{steam_pct:.1f}"] * humid]
            case _:
                raise _NotAccepted("CMD_ERR")
        return ",".join(map(str, fields))

    def _set(self, name: str, parameter: str) -> None:
        modes = {"MODE": ("CONSTANT", "STANDBY", "OFF"), "POWER": ("ON", "OFF")}
        if parameter in modes.get(name, ()):
            self.command(run=parameter in ("CONSTANT", "ON"))
            self.stopped_as = "OFF" if parameter == "OFF" else "STANDBY"
        elif (name, parameter) == ("HUMI", "SOFF"):
            self.command(humidify=False)
        elif name in self.limits and _VALUES.fullmatch(parameter):
            self._set_values(
                name, {k: float(v) for k, v in re.findall(r"([SHL])([^SHL]+)", parameter)}
            )
        else:
            raise _NotAccepted("PARA ERR" if name in (*modes, *self.limits) else "CMD_ERR")

    def _set_values(self, name: str, given: dict[str, float]) -> None:
        high, low = given.get("H", self.limits[name][0]), given.get("L", self.limits[name][1])
        if name == "TEMP":
            setpoint = given.get("S", self.chamber.set_c)
            possible = self.allows_c(setpoint) and high <= self.chamber.range_c[1] + 10
        else:
            setpoint = given.get("S", self.set_pct if self.humidifying else low)
            possible = low >= 0 and high <= 100
        if not (possible and low <= setpoint <= high):
            raise _NotAccepted("DATA OUT OF RANGE")
        self.limits[name] = [high, low]
        if "S" in given and name == "TEMP":
            self.command(set_c=round(setpoint, 1))
        elif "S" in given:
            self.command(set_pct=float(round(setpoint)), humidify=True)
