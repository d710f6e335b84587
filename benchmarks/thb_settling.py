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
from bench.station.assembly import open_bench

CONFIG = Path(__file__).parents[1] / "config"
_SHOWN_HOURS = (120, 240, 360, 480, 600, 744, 888)


def _row(forecast: dict[str, Any], final: dict[str, Any], wear_pct: dict[str, float]) -> str:
    """Medians over the units. The final value has the moisture in it; the world's wear has not."""
    ends = [unit["change_pct_at"] for unit in forecast["units"]]
    finals = [unit["change_pct_at"]["estimate"] for unit in final["units"]]
    pairs = zip(ends, finals, strict=True)
    covered = sum((end["lower"] or -100) <= value <= (end["upper"] or 100) for end, value in pairs)
    middle = {key: median(end[key] or -100 for end in ends) for key in ends[0]}
    lower = "open" if middle["lower"] == -100 else f"{middle['lower']:.1f}"
    wear = median(wear_pct[unit["unit"]] for unit in forecast["units"])
    return (
        f"| {forecast['group']} | {forecast['stress_hours']:.0f} | {forecast['outlook']} "
        f"| {middle['estimate']:.1f} ({lower} to {middle['upper']:.1f}) "
        f"| {median(finals):.1f} | {wear:.1f} | {covered} of {len(ends)} |"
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
        wear_pct = {u.name: lab.truth("thb", u.name)["delta_c_pct"] for u in stored.campaign.units}
        with opened.station.store.reader.connect() as connection:
            forecasts = history(connection, stored, "forecast")
    print("| group | hours | outlook | forecast, % | final, % | true wear, % | covered |")
    print("|---|---|---|---|---|---|---|")
    final = {forecast["group"]: forecast for forecast in forecasts}
    for forecast in sorted(forecasts, key=lambda each: each["group"], reverse=True):
        if round(forecast["stress_hours"]) in _SHOWN_HOURS:
            print(_row(forecast, final[forecast["group"]], wear_pct))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
