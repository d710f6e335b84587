"""Short simulated campaigns with several steps, extensions and faults of the bench."""

from functools import cache

from tests.support import BENCH, capbench, small_bench, small_campaign

FIRST_STEP = """do = "stress"
temperature = "60 °C"
voltage = "200 VAC"
duration = "3 h"

[[steps]]
do = "stress"
"""
TWO_STEPS = {'do = "stress"\n': FIRST_STEP}
STRICT = {'delta_c = "-10 %"': 'delta_c = "+0.01 %"\ninsulation = { min = "1000 GΩ" }'}
ORDERS = """
order = [
    { at = "1 h", do = "extend", by = "500 h" },
    { at = "2 h", do = "undo-extension" },
    { at = "3 h", do = "extend", by = "100 h" },
    { at = "40 h", do = "finish" },
]
"""
FUSE = 'fault = [{ kind = "fuse_blown", target = "B2", at = "10 h" }]\n'
NO_RELAYS = {BENCH[BENCH.index("[racks.humid.relays]") :]: ""}
_CASES = {
    "extended": ({}, TWO_STEPS, ORDERS + FUSE),
    "hand-wired": (NO_RELAYS, STRICT, ""),
}


def simulated(tmp_path_factory, case):
    """The data folder of "small".

    extended: 15 h in two steps, then an extension stopped early. The fuse of B2 blows.
    hand-wired: no relays, and two limits that every unit breaks.
    """
    return _simulated(tmp_path_factory.getbasetemp() / case)


@cache
def _simulated(folder):
    folder.mkdir()
    bench, campaign, faults = _CASES[folder.name]
    (folder / "faults.toml").write_text(faults)
    files = [small_campaign(folder, campaign), "--bench", small_bench(folder, bench)]
    files += ["--faults", folder / "faults.toml"] if faults else []
    capbench("simulate", *files, "--data", folder / "data")
    return folder / "data"
