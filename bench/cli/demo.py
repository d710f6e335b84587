"""`capbench demo`."""

import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from bench.cli.output import JsonFlag
from bench.cli.running import run_to_the_end
from bench.examples import examples_folder

commands = typer.Typer()


@commands.command()
def demo(
    data: Annotated[Path | None, typer.Option(metavar="DIR", help="Keep the data here.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Run the 1000 h THB example on the simulated bench."""
    examples = examples_folder()
    with ExitStack() as stack:
        folder = data or Path(stack.enter_context(tempfile.TemporaryDirectory()))
        campaigns, bench = [examples / "thb.toml"], examples / "bench.toml"
        run_to_the_end(campaigns, bench, folder, virtual=True, as_json=as_json)
