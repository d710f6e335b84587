"""How the live forecast of config/thb.toml settles on the simulated world's truth.

    python -m benchmarks.thb_settling DATA

DATA is a new folder, or one in which `capbench simulate` has run that file with seed 0.
"""

import sys
from pathlib import Path
from statistics import median
from typing import Any

from bench.analysis.results import history
from bench.files.reading import read_checked
from bench.opening import open_bench

CONFIG = Path(__file__).parents[1] / "config"
_SHOWN_HOURS = (120, 240, 360, 480, 600, 744, 888, 1000)


def _row(forecast: dict[str, Any], true_pct: dict[str, float]) -> str:
    ends = [(unit["change_pct_at"], true_pct[unit["unit"]]) for unit in forecast["units"]]
    covered = sum((end["lower"] or -100) <= truth <= (end["upper"] or 100) for end, truth in ends)
    middle = {key: median(end[key] or -100 for end, _ in ends) for key in ends[0][0]}
    lower = "open" if middle["lower"] == -100 else f"{middle['lower']:.1f}"
    return (
        f"| {forecast['group']} | {forecast['stress_hours']:.0f} | {forecast['outlook']} "
        f"| {middle['estimate']:.1f} ({lower} to {middle['upper']:.1f}) "
        f"| {median(truth for _, truth in ends):.1f} | {covered} of {len(ends)} |"
    )


def main(data: Path) -> None:
    bench, sources = read_checked(CONFIG / "bench.toml", [CONFIG / "thb.toml"])
    with open_bench(bench, data, virtual=True) as opened:
        opened.begin(sources)
        opened.run(lambda: opened.station.finished)
        opened.analyst.wait()
        stored = opened.station.stored("thb")
        assert opened.world
        assert stored
        lab = opened.world.lab
        true_pct = {u.name: lab.truth("thb", u.name)["delta_c_pct"] for u in stored.campaign.units}
        with opened.station.store.reader.connect() as connection:
            forecasts = history(connection, stored, "forecast")
    print("| group | hours | outlook | ΔC/C at 1000 h, % | truth, % | units covered |")
    print("|---|---|---|---|---|---|")
    for forecast in sorted(forecasts, key=lambda each: each["group"], reverse=True):
        if round(forecast["stress_hours"]) in _SHOWN_HOURS:
            print(_row(forecast, true_pct))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
