"""Small campaigns and benches for the rehearsals of this package."""

import json

from tests.faults.rehearsal import at_hour

FILM = 'part = { capacitance = "0.47 µF", rated_voltage = "310 VAC", max_temperature = "125 °C" }'
# Its leakage at 40 °C is lost in the voltmeter's noise.
TINY = 'part = { capacitance = "10 nF", rated_voltage = "450 V", max_temperature = "125 °C" }'
LCR = 'measure.lcr = [{ frequency = "1 kHz" }]'
INSULATION = 'measure.insulation = { voltage = "100 V" }'
DELTA_C = 'limits.delta_c = "-5 %"'
READ = {"do": "readout"}
HOT_AND_HUMID = {"temperature": "85 °C", "humidity": "85 %RH", "voltage": "240 VAC"}
HOT = {"temperature": "85 °C", "voltage": "300 V"}
CYCLES = {"do": "cycle", "count": 200, "voltage": "400 V", "width": "15 s"}

_DRY_RACK = "[racks.dry]"
SHELF = {
    _DRY_RACK: """
[instruments.hipot]
model = "tos9201"
resource = "sim"

[instruments.scanner3]
model = "34970a"
resource = "sim"
cards = ["34903A", "34901A"]

[racks.shelf]
positions = 4
lcr = "lcr"
insulation = "electrometer"
breakdown = "hipot"

[racks.shelf.relays]
rating = "7 kV"
measure = "scanner3:101-104"
lcr = "scanner3:111"
insulation = "scanner3:112"
breakdown = "scanner3:113"
bus_discharge = "scanner3:114"
bus_voltage = "scanner3:212"

"""
    + _DRY_RACK
}
PULSER = {
    "[instruments.oven]": """
[[racks.humid.relays.pulsers]]
trigger = "scanner:120"
voltage = "400 V"
width = "15 s"
period = "30 s"
count = 100
max_load = "40 µF"

[instruments.oven]"""
}
REFERENCE = {
    'lcr = "scanner:111"': 'lcr = "scanner:111"\n'
    'reference = { relay = "scanner:115", capacitance = "100 nF" }'
}


def campaign(rack, *steps, part=FILM, units="U1..U3", lines=(LCR, DELTA_C), every="5 min"):
    head = [f'rack = "{rack}"', part, f'groups.all.units = "{units}"', *lines]
    head += [f'watch = {{ every = "{every}", log_every = "10 min" }}']
    return "\n".join([*head, f"steps = {inline(list(steps))}"]) + "\n"


def stress(conditions, duration, **more):
    return {"do": "stress", **conditions, "duration": duration, **more}


def order(do, at, **more):
    return "[[order]]\n" + "".join(
        f'{k} = "{v}"\n' for k, v in {"do": do, "at": at, **more}.items()
    )


def inline(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {inline(each)}" for key, each in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(inline, value)) + "]"
    return json.dumps(value, ensure_ascii=False)


def verdicts(run, name=None):
    summary = run.summaries[name] if name else run.summary
    return [unit["verdict"] for unit in summary["units"]]


def when(opened, condition):
    """For a task beside the campaigns. `condition` is given the first cell's progress."""
    while not (opened.station.cells and condition(opened.station.cells[0].rig.progress)):
        yield from at_hour(opened, opened.world.lab.hours + 10 / 3600)


def parts(opened, rack):
    """The simulated parts, by position, for damage that no fault file can do."""
    found = opened.world.lab._engine.plant.racks[rack]
    found.catch_up()
    return found.shelf.parts
