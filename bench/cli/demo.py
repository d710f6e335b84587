"""`capbench demo`."""

import os
import sys
import tempfile
import threading
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bench.cli.output import JsonFlag, print_json, say
from bench.cli.running import run_to_the_end
from bench.cli.serve import USUAL_PORT, PortOption, served, tell_address
from bench.files.examples import examples_folder

if TYPE_CHECKING:
    from bench.station.open_bench import OpenBench

commands = typer.Typer()
_SPEED = 1000 * 3600 / 55
_REFRESH_S = 1.0


@commands.command()
def demo(
    data: Annotated[Path | None, typer.Option(metavar="DIR", help="Keep the data here.")] = None,
    port: PortOption = None,
    no_serve: Annotated[
        bool, typer.Option("--no-serve", help="Run flat out, print the results and exit.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Play the 1000 h THB example on the simulated bench, live in the browser."""
    campaign, bench = examples_folder() / "thb.toml", examples_folder() / "bench.toml"
    # Windows cannot remove a file that a virus scanner or a late download still has open.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        folder = data or Path(scratch)
        if no_serve:
            run_to_the_end([campaign], bench, folder, virtual=True, as_json=as_json)
        else:
            play(campaign, bench, folder, (USUAL_PORT, 0) if port is None else (port,), as_json)


def play(campaign: Path, bench: Path, folder: Path, ports: tuple[int, ...], as_json: bool) -> None:
    from bench.files.reading import read_checked
    from bench.station.assembly import open_bench
    from bench.web.pacing import PacedClock
    from bench.web.server import Listening
    from bench.web.tokens import link

    bench_file, sources = read_checked(bench, [campaign])
    with (
        open_bench(
            bench_file,
            folder,
            virtual=True,
            models_apart=True,
            wrap_clock=lambda clock: PacedClock(clock, _SPEED, lambda: opened.station.finished),
        ) as opened,
        served(opened, Listening(ports=ports), _REFRESH_S) as (url, token),
    ):
        opened.begin(sources)
        tell_address(url, token, as_json=as_json)
        _open_browser(link(url, token))
        opened.run(until=lambda: not opened.station.open_cells)
        if opened.stop_reason is None:
            opened.analyst.wait()
            _show_results(opened, as_json)
            say(f"The dashboard stays at {link(url, token)} until you press Ctrl-C.")
        opened.run(until=lambda: False)


def _show_results(opened: "OpenBench", as_json: bool) -> None:
    from bench.cli.summary import show_summaries
    from bench.results.summary import all_summaries

    with opened.station.store.reader.connect() as connection:
        campaigns = all_summaries(connection)
    result = {"campaigns": campaigns, "simulation": opened.world and opened.world.account()}
    (print_json if as_json else show_summaries)(result)
    sys.stdout.flush()


def _open_browser(address: str) -> None:
    """Only for a person at a desktop: a text browser would take over the terminal."""
    import webbrowser

    has_desktop = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()
    if has_desktop and sys.stdout.isatty():
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
