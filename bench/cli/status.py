"""`capbench status`."""

import typer

from bench.cli.options import DataOption
from bench.cli.output import JsonFlag, print_json

commands = typer.Typer()


@commands.command()
def status(data: DataOption, as_json: JsonFlag = False) -> None:
    """Show campaigns, units, verdicts and forecasts."""
    from bench.cli.summary import show_summaries
    from bench.status import all_summaries
    from bench.store.reader import Reader

    with Reader.of_folder(data) as reader, reader.connect() as connection:
        result = {"campaigns": all_summaries(connection)}
    if as_json:
        print_json(result)
    else:
        show_summaries(result)
