"""Switches off what a dead worker left on. It needs no database and no file."""

import json
import sys
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

from bench.errors import RunFailed
from bench.files.bench_file import parse_bench
from bench.files.bench_model import Bench
from bench.files.toml import TomlFile
from bench.host.lock import holding_bench
from bench.station.hardware import Hardware
from bench.station.prompts import Prompts
from drivers.clock import RealClock
from sequences.rack.equipment import Rack
from sequences.safety.safe_state import reach_safe_state

# A driver is built with an address. This one is never opened.
_NOWHERE = "TCPIP::simulated.invalid::1::SOCKET"


def main() -> None:
    """Takes its order from standard input, and prints what it could not confirm."""
    order = json.load(sys.stdin.buffer)
    where, text, name, simulated, folder = order["bench"]
    bench = parse_bench(TomlFile.of_bytes(text.encode(), where), name).bench
    try:
        with holding_bench(bench, Path(folder)):
            problems = switch_off(bench, order["racks"], simulated, chambers=order["last"])
    except RunFailed as error:
        problems = {"the bench": str(error)}
    lines = [f"NOT CONFIRMED SAFE: {name}: {problem}" for name, problem in problems.items()]
    sys.stdout.buffer.write("\n".join(lines).encode())
    sys.stdout.flush()
    if order["last"] and bench.alerts.urls:
        from bench.alerts.sending import send_now

        body = "\n".join([f"{order['cause']}, and it is not started again.", *lines])
        send_now(bench.alerts, f"{bench.name}: capbench has stopped", body)


def switch_off(
    bench: Bench, racks: Sequence[str], simulated: Collection[str], *, chambers: bool
) -> dict[str, str]:
    """With no rack named, all of them. Simulated instruments have died with the worker."""
    prompts = Prompts(lambda facts: None, lambda: None)
    hardware = Hardware(bench, RealClock(), prompts, dict.fromkeys(simulated, _NOWHERE))
    real = [_without(hardware.racks[name], simulated, bench) for name in racks or bench.racks]
    problems = reach_safe_state(real, chambers=chambers)
    # Closing takes each link's lock, which a call that hangs still holds.
    if not problems:
        hardware.close()
    return problems


def _without(rack: Rack, simulated: Collection[str], bench: Bench) -> Rack:
    entry = bench.racks[rack.name]
    gone: dict[str, None] = {r: None for r, name in entry.by_role.items() if name in simulated}
    switches = (
        {channel.instrument for _, channel in entry.relays.switched()} if entry.relays else ()
    )
    if any(name in simulated for name in switches):
        gone["wiring"] = None
    return replace(rack, **gone)  # type: ignore[arg-type]
