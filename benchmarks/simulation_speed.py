"""`simulate config/thb.toml`, then with ten times the units, then with ten times the hours.

Each is the whole command, from start to exit, in wall time and peak memory.
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import tomlkit

from bench.files.examples import examples_folder

CARD_CHANNELS, SLOTS = 20, 3


def simulate(folder: Path, campaign: str, bench: str) -> tuple[float, float, float]:
    """Seconds, megabytes and simulated hours."""
    folder.mkdir()
    (folder / "thb.toml").write_text(campaign, "utf-8")
    (folder / "bench.toml").write_text(bench, "utf-8")
    command = ["simulate", "thb.toml", "--bench", "bench.toml", "--data", "data", "--json"]
    began = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, "-m", "bench", *command],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    ) as process:
        result = json.loads(process.stdout.read())
        usage = os.wait4(process.pid, 0)[2]
    seconds = time.perf_counter() - began
    if result["campaigns"][0]["state"] != "completed" or result["simulation"]["hazards"]:
        sys.exit(f"{folder.name}: the campaign did not complete safely")
    return seconds, usage.ru_maxrss / 1024, result["simulation"]["hours"]


def with_positions(bench_text: str, positions: int) -> str:
    """The example lab, with more mainframes and a larger source on its humid rack."""
    bench = tomlkit.parse(bench_text)
    rack = bench["racks"]["humid"]
    rack["positions"] = positions
    bench["instruments"]["ac"]["max_current"] = "20 A"
    for key, card in (("bias", "34903A"), ("measure", "34903A"), ("sense", "34901A")):
        channels = []
        for number in range(positions // (CARD_CHANNELS * SLOTS)):
            name = f"{key}{number}"
            bench["instruments"][name] = {"model": "34970a", "resource": "sim", "cards": [card] * 3}
            channels += [f"{name}:{slot}01-{slot}20" for slot in range(1, SLOTS + 1)]
        rack["relays"][key] = channels
    return tomlkit.dumps(bench)


def with_units(campaign_text: str, each: int) -> str:
    campaign = tomlkit.parse(campaign_text)
    for letter, group in zip("AB", campaign["groups"].values(), strict=True):
        group["units"] = f"{letter}001..{letter}{each}"
        del group["positions"]
    return tomlkit.dumps(campaign)


def main() -> None:
    campaign, bench = (
        (examples_folder() / f"{n}.toml").read_text("utf-8") for n in ("thb", "bench")
    )
    larger = {
        "480 units": (with_units(campaign, 240), with_positions(bench, 480)),
        "10,000 h": (campaign.replace('duration = "1000 h"', 'duration = "10000 h"'), bench),
    }
    with TemporaryDirectory() as scratch:
        usual_s, usual_mb, hours = simulate(Path(scratch, "usual"), campaign, bench)
        speed = hours * 3600 / usual_s
        print(
            f"thb.toml: {usual_s:.1f} s, {usual_mb:.0f} MB; {speed:,.0f} times real time",
            flush=True,
        )
        for name, files in larger.items():
            seconds, megabytes, _ = simulate(Path(scratch, name), *files)
            ratios = f"time × {seconds / usual_s:.1f}, memory × {megabytes / usual_mb:.2f}"
            print(f"{name}: {seconds:.1f} s, {megabytes:.0f} MB; {ratios}", flush=True)


if __name__ == "__main__":
    main()
