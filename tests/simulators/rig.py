"""A small lab, and a bare client that drives it as the product does."""

import socket
from contextlib import contextmanager

from simulators import Band, Fault, InstrumentSpec, Lab, LabSpec, PartSpec, RackSpec, RelaySpec

RAIL_DISCHARGE, BUS_DISCHARGE, LCR, INSULATION, BREAKDOWN, REFERENCE, TRIGGER = range(311, 318)
RAIL, BUS, THERMOCOUPLE = 118, 119, 120
THB = Band((83, 87), (80, 90), (228, 252))


class Client:
    def __init__(self, lab, name, ending=b"\n", reply_ending=b"\n"):
        port = int(lab.resources[name].split("::")[2])
        self.sock = socket.create_connection(("127.0.0.1", port))
        self.sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.clock, self.ending, self.reply_ending = lab.clock, ending, reply_ending

    def raw(self, request, timeout_s=30.0):
        """The bytes that come back, or None after a silence."""
        self.sock.sendall(request)
        return self.sock.recv(65536) if self.clock.wait_readable(self.sock, timeout_s) else None

    def ask(self, text, timeout_s=30.0):
        reply = self.raw(text.encode("latin-1") + self.ending, timeout_s)
        if reply is None:
            return None
        assert reply.endswith(self.reply_ending), reply
        return reply.removesuffix(self.reply_ending).decode("latin-1")

    def numbers(self, text):
        return [float(field) for field in self.ask(text).split(",")]

    def do(self, text):
        """A SCPI command that must be accepted."""
        assert self.ask(f"{text};:SYST:ERR?").endswith('0,"No error"')

    def error(self, text):
        """The code that a SCPI command leaves in the queue."""
        assert self.ask(text) is None
        return int(self.ask("SYST:ERR?").split(",")[0])


class Rig:
    def __init__(self, lab):
        self.lab, self.hands, self._clients = lab, lab.hands, []

    def client(self, name, *endings):
        self._clients.append(Client(self.lab, name, *endings))
        return self._clients[-1]

    def wait(self, hours):
        self.lab.clock.sleep(hours * 3600)

    def relays(self, close=(), open=()):
        for channel in open:
            self.hands.set_relay("scanner", channel, False)
        for channel in close:
            self.hands.set_relay("scanner", channel, True)

    def climate(self, temperature_c, humidity_pct=None):
        """Get there without wetting the parts."""
        self.hands.set_chamber("chamber", temperature_c, humidity_pct and 20)
        self.wait(1.5)
        self.hands.set_chamber("chamber", temperature_c, humidity_pct)
        self.wait(1)

    def bias_on(self, volts=240, frequency_hz=50, limit_a=2.0):
        self.relays(close=range(201, 209), open=[RAIL_DISCHARGE])
        self.hands.switch_supply_on("supply", volts, limit_a, frequency_hz)

    def bias_off(self):
        self.hands.switch_supply_off("supply")
        self.relays(close=[RAIL_DISCHARGE])
        self.lab.clock.sleep(200)
        self.relays(open=[*range(201, 209), RAIL_DISCHARGE])

    def hazard_kinds(self):
        return [hazard["kind"] for hazard in self.lab.hazards]

    def close(self):
        for client in self._clients:
            client.sock.close()
        self.lab.close()


def strike(rig, kind, target, hours=None):
    rig.lab.schedule([Fault(kind, rig.lab.hours, hours, target)])


def on_scanner(channels):
    return tuple(("scanner", channel) for channel in channels)


def wired_spec(supply="ac6800", chamber="weiss-simserv", insulation="keithley6517b", **rack):
    """Position p has its sense input at 100 + p, bias relay at 200 + p and measure at 300 + p."""
    meters = {"lcr": LCR, "insulation": INSULATION, "breakdown": BREAKDOWN}
    relays = RelaySpec(
        measure=on_scanner(range(301, 309)),
        rating_v=rack.pop("rating_v", 7000),
        bias=on_scanner(range(201, 209)),
        sense=on_scanner(range(101, 109)),
        meters={role: ("scanner", channel) for role, channel in meters.items()},
        rail_discharge=("scanner", RAIL_DISCHARGE),
        bus_discharge=("scanner", BUS_DISCHARGE),
        rail_voltage=("scanner", RAIL),
        bus_voltage=("scanner", BUS),
        divider=rack.pop("divider", 100),
        reference=("scanner", REFERENCE),
        reference_f=1e-7,
        sense_protected=rack.pop("sense_protected", False),
    )
    rack = {"relays": relays, "thermocouple": ("scanner", THERMOCOUPLE)} | rack
    return LabSpec(
        (
            InstrumentSpec("lcr", "e4980a", "lcr"),
            InstrumentSpec("insulation", insulation, "insulation", recorder_input=("scanner", 117)),
            InstrumentSpec("breakdown", "manual", "breakdown"),
            InstrumentSpec("supply", supply, "supply"),
            InstrumentSpec("chamber", chamber, "chamber", humidity_range_pct=(10, 98)),
            InstrumentSpec("scanner", "34970a", "switch", cards=("34901A", "34903A", "34903A")),
        ),
        (RackSpec("rack", 8, "chamber", "supply", {role: role for role in meters}, **rack),),
    )


def film(unit, kind="thb-grade", bands=(THB,)):
    return PartSpec("test", unit, kind, 0.47e-6, 310, True, 110, 400, bands)


def nanolam(unit, kind="nasa-73", bands=()):
    return PartSpec("test", unit, kind, 200e-6, 50, False, 150, 130, bands)


def eight(make=film, **options):
    return {position: make(f"U{position}", **options) for position in range(1, 9)}


@contextmanager
def rigged(spec=None, parts=None, seed=1, virtual=True, state_dir=None):
    spec = spec or wired_spec()
    rig = Rig(Lab(spec, seed=seed, virtual=virtual, state_dir=state_dir))
    try:
        if spec.racks:
            rig.lab.load("rack", eight() if parts is None else parts)
        yield rig
    finally:
        rig.close()
