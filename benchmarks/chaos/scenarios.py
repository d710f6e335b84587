"""The bench, campaign and fault files of one trial, drawn from its seed."""

import random
import re
from pathlib import Path

CONFIG = Path(__file__).parents[2] / "config"
_HUMID_CHAMBERS = ("weiss-simserv", "weiss-simserv", "weiss-ascii2", "espec", "watlow-f4")
_FILM = 'capacitance = "0.47 µF"\nrated_voltage = "310 VAC"\nmax_temperature = "110 °C"'
_NANOLAM = (
    'capacitance = "200 µF"\nrated_voltage = "50 V"\nmax_test_voltage = "120 V"\n'
    'max_temperature = "145 °C"\nsimulate_as = "nasa-73"'
)
_CAMPAIGN = """
rack = "{rack}"
[part]
{part}
[groups.all]
units = "U01..U{units:02}"
[measure]
lcr = [{{ frequency = "{frequency}", quantities = ["C", "DF", "ESR"] }}]
{insulation}
[limits]
delta_c = "-10 %"
[watch]
every = "{watch_min} min"
log_every = "10 min"
[[steps]]
do = "readout"
[[steps]]
do = "stress"
{stress}
duration = "{hours} h"
readouts = {{ every = "{every_h} h", where = "{where}", recovery = "0.2 h" }}
monitor = {{ every = "1 h" }}
[[steps]]
do = "readout"
recovery = "0.2 h"
"""
_FAULTS = """
[[random]]
kinds = ["link"]
every = "{link_h} h"
duration = ["5 s", "1 h"]
until = "{until_h} h"
[[random]]
kinds = ["plant"]
every = "{plant_h} h"
duration = ["1 min", "4 h"]
until = "{until_h} h"
[[random]]
kinds = ["host"]
every = "{host_h} h"
duration = ["5 s", "3 h"]
from = "0.1 h"
until = "{until_h} h"
"""


def write_files(folder: Path, seed: int, *, full: bool) -> list[Path]:
    """Writes bench.toml and faults.toml, and returns the campaign files."""
    dice = random.Random(f"scenario {seed}")
    bench = (CONFIG / "bench.toml").read_text("utf-8")
    if full:
        name = "halt" if seed % 5 == 4 else "thb"
        text = (CONFIG / f"{name}.toml").read_text("utf-8")
        campaigns = {name: text if seed % 10 < 4 else _lighter(text)}
        faults = _FAULTS.format(link_h=25, plant_h=30, host_h=40, until_h=1100)
    else:
        bench, campaigns = _varied(bench, dice), _short_campaigns(dice)
        faults = _FAULTS.format(link_h=2.5, plant_h=3, host_h=3, until_h=11)
    if full or dice.random() < 0.75:
        faults += f'[operator]\nrepairs_after = "{dice.choice((0.2, 2))} h"\n'
    for name, text in {"bench": bench, "faults": faults, **campaigns}.items():
        (folder / f"{name}.toml").write_text(text, "utf-8")
    return [folder / f"{name}.toml" for name in campaigns]


def _lighter(campaign: str) -> str:
    """The same 1000 h, with a look every 15 min and only six units of thb.toml."""
    for old, new in (("A24", "A03"), ("1-24", "1-3"), ("B24", "B03"), ("25-48", "25-27")):
        campaign = campaign.replace(f'{old}"', f'{new}"')
    watch = '[watch]\nevery = "15 min"\nlog_every = "30 min"\n\n'
    return re.sub(r"(?s)\[watch\].*?\n\n", watch, campaign, count=1)


def _varied(bench: str, dice: random.Random) -> str:
    bench = bench.replace('"weiss-simserv"', f'"{dice.choice(_HUMID_CHAMBERS)}"')
    if dice.random() < 0.4:
        bench = re.sub(r"(?m)^thermocouple.*$", "", bench)
    if dice.random() < 0.3:
        # A short then blows its fuse, however few the units are.
        bench = bench.replace('fuse = "500 mA"', 'fuse = "80 mA"')
    return bench


def _short_campaigns(dice: random.Random) -> dict[str, str]:
    kinds = dice.choice((["humid"], ["humid"], ["oven"], ["humid", "oven"]))
    return {kind: _short_campaign(kind, dice) for kind in kinds}


def _short_campaign(kind: str, dice: random.Random) -> str:
    film = kind == "humid" or dice.random() < 0.5
    stress = 'temperature = "85 °C"\n'
    if kind == "humid":
        stress += 'humidity = "85 %RH"\nvoltage = "240 VAC"'
    else:
        stress += f'voltage = "{300 if film else 100} V"'
    insulated = film and dice.random() < 0.7
    return _CAMPAIGN.format(
        rack="humid" if kind == "humid" else f"oven{dice.randint(1, 4)}",
        part=_FILM if film else _NANOLAM,
        units=dice.randint(3, 5),
        frequency="1 kHz" if film else "120 Hz",
        insulation='insulation = { voltage = "100 V", after = "60 s" }' if insulated else "",
        watch_min=dice.choice((2, 5, 5, 5)),
        stress=stress,
        hours=dice.choice((4, 6)),
        every_h=dice.choice((2, 3)),
        where=dice.choice(("chamber", "chamber", "chamber", "room")),
    )
