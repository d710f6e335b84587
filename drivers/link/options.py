"""The link settings that every model with a port takes in its `options`."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from drivers.model import Option, OptionValue

ENDINGS = {"lf": "\n", "cr": "\r", "crlf": "\r\n", "none": ""}

_COMMON = {
    "timeout": Option(float, 5.0, "wait for a reply, on top of the measuring time", "s"),
    "pause": Option(float, 0.0, "least time between a reply and the next command", "s"),
    "serial_number": Option(str, None, "refuse a unit whose identity lacks this text"),
    "command_ending": Option(str, "lf", "what ends a command", choices=tuple(ENDINGS)),
    "baud": Option(int, 9600, "speed of a serial port"),
    "data_bits": Option(int, 8, "of a serial port", choices=(7, 8)),
    "parity": Option(str, "none", "of a serial port", choices=("none", "even", "odd")),
    "stop_bits": Option(int, 1, "of a serial port", choices=(1, 2)),
    "flow_control": Option(
        str, "none", "of a serial port", choices=("none", "xon-xoff", "rts-cts", "dtr-dsr")
    ),
    "gpib_address": Option(int, None, "behind a Prologix adapter", choices=tuple(range(31))),
    "visa_backend": Option(str, None, '"@py", "@ivi" or the path of a VISA library'),
}


def link_options(**defaults: OptionValue) -> dict[str, Option]:
    """The common options, with this model's defaults."""
    return _COMMON | {key: replace(_COMMON[key], default=value) for key, value in defaults.items()}


@dataclass(frozen=True)
class LinkSettings:
    timeout_s: float
    pause_s: float
    serial_number: str
    command_ending: str
    baud: int
    data_bits: int
    parity: str
    stop_bits: int
    flow_control: str
    gpib_address: int | None
    visa_backend: str

    @classmethod
    def of(cls, options: Mapping[str, OptionValue | None]) -> "LinkSettings":
        def value(key: str) -> OptionValue:
            given = options.get(key, _COMMON[key].default)
            return "" if given is None else given

        return cls(
            timeout_s=float(value("timeout")),
            pause_s=float(value("pause")),
            serial_number=str(value("serial_number")),
            command_ending=ENDINGS[str(value("command_ending"))],
            baud=int(value("baud")),
            data_bits=int(value("data_bits")),
            parity=str(value("parity")),
            stop_bits=int(value("stop_bits")),
            flow_control=str(value("flow_control")),
            gpib_address=None if value("gpib_address") == "" else int(value("gpib_address")),
            visa_backend=str(value("visa_backend")),
        )
